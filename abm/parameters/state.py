"""Declaring what an agent carries. Births, the plus group, checkpoints and trajectories all follow from it."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Columns = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class State:
    """One state variable, which the model holds as a column with one element an agent.

    Args:
        unit: Its unit, for the tables.
        description: What it means, in a sentence.
        initial: Its value in a new agent.
        dtype: Its NumPy type.
        merge: What an agent formed in the plus group gets from its members: their `mean`, weighted by abundance;
            their `sum`; or the value of one member, taken as a `sample` with probability proportional to abundance.
    """

    unit: str = ""
    description: str = ""
    initial: float = 0.0
    dtype: type = np.float64
    merge: Literal["mean", "sum", "sample"] = "mean"

    def __post_init__(self) -> None:
        if self.merge not in ("mean", "sum", "sample"):
            raise ValueError(f"merge is {self.merge!r}. Give 'mean', 'sum' or 'sample'.")
        if np.dtype(self.dtype).kind not in "fib":
            raise ValueError(f"dtype is {self.dtype!r}. Give float, int or bool.")
        if np.dtype(self.dtype).kind != "f" and self.merge != "sample":
            raise ValueError("Only a float can be averaged or summed. Add merge='sample'.")
