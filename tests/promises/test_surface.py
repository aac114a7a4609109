from tests.promises import surface


def test_nothing_public_has_disappeared_and_all_that_is_new_is_recorded():
    promised, current = surface.promised(), surface.current()
    assert sorted(promised - current) == [], "A program that uses these would break."
    assert sorted(current - promised) == [], "Add them with `.venv/bin/python -m tests.promises.surface`."
