from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("jobs", "0006_reports")]

    operations = [
        migrations.AddField(
            model_name="bill", name="doubted_sides", field=models.PositiveIntegerField(null=True)
        ),
    ]
