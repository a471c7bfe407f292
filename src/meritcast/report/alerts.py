"""Alerts as records, and their words. Only what is shown to a person uses the words."""

from typing import Any, Literal

from meritcast.common.config import Strict

Kind = Literal[
    "failed",  # A job or a model failed.
    "suspect",  # A column's newest values are set aside.
    "damaged",  # An issued file cannot be read.
    "no_champion",
    "not_issued",
    "history",  # The prices ended so long ago that the market is not late but over.
    "overdue",
    "late_inputs",  # The champion answered without some inputs.
    "fallback",  # The champion answered from less than usual for another cause, or not at all.
    "low_skill",
    "low_coverage",
    "drift",
    "missed_gate",  # A gate closed before any run had decided its orders.
]
_CHECK_INPUTS = "Check the inputs in the report."


class Alert(Strict):
    """One fault of a market's product or of an asset.

    Attributes:
        kind: What is wrong.
        subject: What it is wrong with, such as a column, a job or a file. A fault stays the same
            fault for as long as its kind and its subject do.
        values: The figures and causes that its words quote.
    """

    kind: Kind
    subject: str = ""
    values: dict[str, Any] = {}

    @property
    def identity(self) -> str:
        """What stays the same while the fault's figures and times move on."""
        return f"{self.kind} {self.subject}"

    @property
    def words(self) -> str:
        """The alert as a sentence, with its remedy."""
        values = self.values
        match self.kind:
            case "failed" | "suspect" | "damaged":
                return values["cause"]
            case "no_champion":
                return "There is no champion in MLflow. Run `dvc repro`."
            case "not_issued":
                return f"No forecast was issued for {values['issued']}. Run `dvc repro`."
            case "history":
                return (
                    f"The prices end on {values['last'][:10]}, so this is history. For a live "
                    "forecast, add the overdue data and run `dvc repro`; else set "
                    "`monitor.max_overdue_hours` to null."
                )
            case "overdue":
                return self._of_overdue_data()
            case "late_inputs":
                return (
                    f"The champion answered from fewer inputs, with wider bands: {self.subject} "
                    "had not come. Run `dvc repro` again once the data is there."
                )
            case "fallback" if self.subject == "champion":
                return f"The champion answered from fewer inputs. {values['cause']}"
            case "fallback":
                return f"The baseline stood in for the champion. {values['cause']}"
            case "low_skill":
                skill = f"{values['skill']:.0f}% over {values['days']} days"
                return f"Skill against the baseline is {skill}. {_CHECK_INPUTS}"
            case "low_coverage":
                held = f"held {values['coverage']:.0f}% of the prices over {values['days']} days"
                return f"The {values['width']:g}% band {held}. {_CHECK_INPUTS}"
            case "drift":
                return (
                    f"{self.subject} has drifted {values['drift']:.1f} standard deviations from "
                    "the year before. Check its unit and source."
                )
            case "missed_gate":
                return (
                    f"The gate of {values['series']} closed at {values['gate']} without any "
                    f"orders, so it is not traded for {values['day']}. Run `meritcast issue` "
                    "before each gate, or record what you traded with `meritcast fills`."
                )

    def _of_overdue_data(self) -> str:
        hours, last, others = (self.values[key] for key in ("hours", "last", "others"))
        lateness = f"{self.subject} is {hours:,.0f} hours overdue: it ends at {last}."
        if others:
            also = f"Also overdue: {', '.join(others)}."
            return f"{lateness} {also} Check their sources, and run `dvc repro`."
        return f"{lateness} Check its source, and run `dvc repro`."
