"""Importing a class list: `spreadsheet` reads cells, `class_list` reads people, `plan` changes accounts."""
