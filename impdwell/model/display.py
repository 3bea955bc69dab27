"""How a result shows itself, without the model knowing the report layer."""

from functools import singledispatch


@singledispatch
def display(result: object, form: str) -> str | None:
    """A result as "text" or as "html". The report layer registers how."""
    return None


class Displayed:
    """Lets a result print as its report, and show as a table in a notebook."""

    def __str__(self) -> str:
        return display(self, "text") or repr(self)

    def _repr_html_(self) -> str | None:
        return display(self, "html")
