"""What holds for any bytes that are offered as a class list. The property test and the fuzzer share it."""

from jobs.people.importing import class_list


def check_class_list(content):
    found = class_list.read(content)
    lines = [row.line for row in found.rows]
    assert lines == sorted(set(lines))
    assert all(1 < line <= len(content) for line in lines)
    assert all(row.username for row in found.rows)
    assert all(str(problem) and problem.line <= len(content) for problem in found.problems)
    return found
