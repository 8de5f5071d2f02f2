"""A part under test."""

from dataclasses import dataclass, replace
from typing import Any

from sgbench._check.fixture import Fixture
from sgbench._check.probe import Exercise, blaming, repeat
from sgbench._check.rules import Rule, Skipped
from sgbench._check.shared_state import SharedState
from sgbench._making.parts import kinds
from sgbench._making.parts.configured import Configured, Made
from sgbench._making.parts.problems import validate
from sgbench._making.parts.registry import Registry
from sgbench._making.parts.resolve import resolve
from sgbench._making.parts.takers import taker_of
from sgbench._vocabulary.contracts import Problem
from sgbench._vocabulary.errors import InputError


@dataclass(frozen=True)
class Subject:
    registry: Registry
    configured: Configured
    shared: SharedState

    def repeat(self, exercise: Exercise, deterministic: bool | None = None) -> None:
        repeat(exercise, self.shared, deterministic)

    def build(self) -> Any:
        """A new part behind its guard, as a run would have it."""
        return built(self.configured)

    def method(self) -> Configured:
        """The part itself, or a method that has it."""
        kind = self.configured.entry.kind
        if kind is kinds.METHOD:
            return self.configured
        if not (found := taker_of(self.registry, kind)):
            raise Skipped(f"no method at hand takes a {kind.noun}")
        method, parameter = found
        return replace(method, values={**method.values, parameter: self.configured})

    def reference_method(self) -> Configured:
        try:
            return resolve(self.registry, kinds.METHOD, self.registry.defaults.reference_method)[0]
        except InputError as error:
            raise Skipped(f"there is no method to try it with: {error}") from error


def built(configured: Configured, problem: Problem | None = None) -> Any:
    parts: Made = []
    with blaming(Rule.BUILDS, "on being built"):
        part = configured.guarded(parts)
    with blaming(Rule.ANSWERS, "validate()"):
        try:
            validate(parts, problem or Fixture())
        except InputError as refusal:
            raise Skipped(f"it refuses the checker's problem: {refusal.__cause__}") from refusal
    return part
