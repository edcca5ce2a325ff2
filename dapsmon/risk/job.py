"""What a job is. The four built-in ones and outside plugins are made of the same parts."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Generic, TypeVar, cast, get_args

from pydantic import Field, ValidationInfo, field_validator

from dapsmon.risk.bootstrap import Bootstrap
from dapsmon.risk.result import Result
from dapsmon.textfiles.tables import Table, read_table
from dapsmon.textfiles.toml import FileModel

# The outer limits keep every power and product of the models within floating point.
Positive = Annotated[float, Field(gt=0, le=1e12)]
NotNegative = Annotated[float, Field(ge=0, le=1e12)]
Signed = Annotated[float, Field(ge=-1e12, le=1e12)]
Probability = Annotated[float, Field(ge=0, le=1)]

_Value = TypeVar("_Value")


def key(default: Any, description: str) -> Any:
    """A config key. Its description is the comment in an example, and the meaning in a report."""
    return Field(default, description=description)


class JobConfig(FileModel):
    """The keys that every job has. A job's own config adds to them."""

    tls_per_h: Positive = key(5e-9, "Target level of safety, in accidents per flight hour")
    study: str = key("default", "A name for this study, shown in reports and metrics")
    seed: Annotated[int, Field(ge=0)] = key(1, "Seed of the bootstrap")
    resamples: Annotated[int, Field(ge=0, le=10_000)] = key(1000, "Bootstrap resamples; 0 for no intervals")
    confidence: Annotated[float, Field(gt=0, lt=1)] = key(0.95, "Confidence level of the intervals")

    @field_validator("*", mode="before")
    @classmethod
    def _refuse_truth_as_number(cls, value: object, about: ValidationInfo) -> object:
        annotation = cls.model_fields[str(about.field_name)].annotation
        if isinstance(value, bool) and bool not in (annotation, *get_args(annotation)):
            raise ValueError("cannot be true or false")
        return value

    def given(self, name: str) -> bool:
        """Whether the user set the key. A given value is used even where one could be fitted."""
        return name in self.model_fields_set

    @property
    def bootstrap(self) -> Bootstrap:
        return Bootstrap(self.seed, self.resamples, self.confidence)


@dataclass
class Study:
    """One command's work: the files it read, and results that a sweep need not compute again."""

    # A sweep shows figures only, so a job may then leave out plots, tables and searches for limits.
    in_sweep: bool = False
    rows_by_file: dict[Path, int] = field(default_factory=dict)
    _kept: dict[str, tuple[object, object]] = field(default_factory=dict)

    def once(self, name: str, depends_on: object, compute: Callable[[], _Value]) -> _Value:
        """Compute a value, or reuse the last one of this name if it depended on equal things."""
        if name not in self._kept or self._kept[name][0] != depends_on:
            self._kept.pop(name, None)
            self._kept[name] = depends_on, compute()
        return cast(_Value, self._kept[name][1])

    def table(self, path: Path, required: Sequence[str], optional: Sequence[str] = ()) -> Table:
        """Read a CSV or Parquet table, and list it among the result's inputs."""
        table = self.once(f"table {path}", (required, optional), lambda: read_table(path, required, optional))
        self.rows_by_file[path] = len(table)
        return table


@dataclass(frozen=True)
class Example:
    """A config that runs as it is, and the files it names."""

    about: str
    values: Mapping[str, object]
    files: Mapping[str, str] = field(default_factory=dict)


_Config = TypeVar("_Config", bound=JobConfig)


@dataclass(frozen=True)
class Job(Generic[_Config]):
    """What an entry point of the group `dapsmon.risk` names."""

    summary: str
    config: type[_Config]
    run: Callable[[_Config, Study], Result]
    # By a word for the file's name; the first should need no other file.
    examples: Callable[[], Mapping[str, Example]] | None = None
    # What a reader of the report must know to trust the figures.
    assumptions: Sequence[str] = ()
