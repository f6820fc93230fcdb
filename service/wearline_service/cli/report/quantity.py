"""What an axis measures, so that the page can add the units that it knows."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Quantity:
    """A name, and what its figures are counted in."""

    name: str
    is_time: bool = False
    is_money: bool = False
    is_rate: bool = False

    def in_words(self, time_unit: str, currency: str) -> str:
        """As in "Age (hours)" or "Cost (EUR per hour)". A unit that is not known is empty."""
        unit = time_unit if self.is_time else currency if self.is_money else ""
        if not self.is_rate:
            return f"{self.name} ({unit})" if unit else self.name
        one = time_unit.removesuffix("s") if len(time_unit) > 3 else time_unit
        per = f"per {one or 'unit of time'}"
        return f"{self.name} ({unit} {per})" if unit else f"{self.name} {per}"


def in_time(name: str) -> Quantity:
    return Quantity(name, is_time=True)


def in_money(name: str) -> Quantity:
    return Quantity(name, is_money=True)


def per_time(name: str, is_money: bool = False) -> Quantity:
    return Quantity(name, is_money=is_money, is_rate=True)


AGE = in_time("Age")
