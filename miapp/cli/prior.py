"""prior"""


def add_arguments(parser: object) -> None:
    pass
