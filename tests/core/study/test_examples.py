import pfbox
from pfbox.study.files import example_groups


def test_every_example_is_in_one_group():
    listed = [pair for members in example_groups().values() for pair in members.items()]
    assert sorted(listed) == sorted(pfbox.examples().items())
