"""What the results that users hold have in common."""

from typing import Self

from lagwise._output.report import Summary


class Summarised:
    """A result that shows its summary when it is printed or displayed."""

    def summary(self) -> Summary:
        raise NotImplementedError

    def __str__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    @classmethod
    def _from(cls, record: object, **changes: object) -> Self:
        """The result that adds its methods to this plain record, from whose class it inherits."""
        result = object.__new__(cls)
        vars(result).update(vars(record), **changes)
        return result
