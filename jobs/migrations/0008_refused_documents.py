from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("jobs", "0007_doubted_sides"),
    ]

    operations = [
        migrations.AlterField(
            model_name="delivery",
            name="seen",
            field=models.CharField(
                choices=[
                    ("never", "Never"),
                    ("refused", "Refused"),
                    ("empty", "Empty"),
                    ("listed", "Listed"),
                    ("begun", "Begun"),
                ],
                default="never",
                max_length=8,
            ),
        ),
    ]
