from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("jobs", "0008_refused_documents"),
    ]

    operations = [
        migrations.AddField(
            model_name="document",
            name="sender",
            field=models.CharField(max_length=64, null=True),
        ),
    ]
