"""The pages for operators and admins, under /manage/."""
