"""Whether a journal's points belong to the sweep that is asked for."""

import hashlib
import json
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from zeoflow._version import __version__
from zeoflow.errors import listing
from zeoflow.files.catalog import is_built_in
from zeoflow.flowsheet.description import COMPOSITIONS
from zeoflow.flowsheet.plant import AsLoaded, Plant
from zeoflow.studies.sweeps.plan import SweepPoints

VERSION, VARIED = "zeoflow version", "varied paths"


def _release(version: object) -> tuple[int, ...]:
    return tuple(int(part) for part in str(version).split(".") if part.isdecimal())


def is_earlier(study: Mapping[str, Any]) -> bool:
    """Whether an earlier release began the journal that has this header."""
    return () < _release(study.get(VERSION)) < _release(__version__)


@dataclass(frozen=True)
class Identity:
    plant: Plant
    points: SweepPoints
    fixed_design: bool
    varied: Collection[str]  # the units' own paths that the points set

    def header(self, paths: Collection[str]) -> dict[str, Any]:
        """What must be the same for a resume. Parameters beyond `paths`, such as a new plugin's prices, do not count."""
        # A built-in membrane or price is not in the flowsheet, so the parameters' values count too.
        known = set(paths)
        values = {
            path: setting.parameter.value
            for path, setting in AsLoaded.of(self.plant).paths.settings.items()
            if path in known
        }
        content = json.dumps([self.plant.flowsheet | {"title": ""}, values], sort_keys=True, default=str)
        return {
            VERSION: __version__,
            "flowsheet": hashlib.sha256(content.encode()).hexdigest(),
            VARIED: list(self.points.units),
            "points": self.points.digest(),
            "choice of a fixed design": bool(self.fixed_design),
        }

    def differences(
        self, study: Mapping[str, Any], paths: Collection[str], sample: Mapping[str, float]
    ) -> list[str]:
        """The parts in which a journal's `study` is another. `sample` is one of its solved points.

        A release may change built-in files and defaults. So an earlier one's flowsheet is the same one
        if the sample has every value that the user gives.
        """
        differing = [name for name, part in self.header(paths).items() if study.get(name) != part]
        if not is_earlier(study):
            return differing
        changed = self.contradicted(sample, only_users=True) if "flowsheet" in differing else []
        differing = [name for name in differing if name not in (VERSION, "flowsheet")]
        return [*differing, f"flowsheet, at {listing(changed[:3])}"] if changed else differing

    def contradicted(self, sample: Mapping[str, float], only_users: bool = False) -> list[str]:
        """The paths whose values are not those of the sample: any, or those in the user's own files and overrides."""
        loaded = AsLoaded.of(self.plant)
        specs = loaded.specs()
        given = {
            path: (specs.values[setting.variable],) * 2
            for path, setting in loaded.paths.settings.items()
            if setting.variable not in specs.released
            and (not only_users or path in specs.said or setting.parameter.basis in ("given", "fitted"))
        }
        # A fixed design lifts the specs on results.
        given |= {
            spec.path: (spec.lower, spec.upper)
            for spec in specs.all
            if spec.path in specs.said and not spec.twin and (specs.is_input(spec) or not self.fixed_design)
        }
        for name, feed in loaded.feeds.items():
            shares = {
                f"{name}.mole_fraction.{c}": feed.settings.used[f"share.{c}"].variable for c in feed.names
            }
            is_varied = any(
                path.startswith(f"{name}.{basis}") for path in self.varied for basis in COMPOSITIONS
            )
            if not is_varied and not any(share in specs.released for share in shares.values()):
                given |= {path: (specs.values[share],) * 2 for path, share in shares.items()}
        changed = []
        for path, (lower, upper) in given.items():
            is_ours = only_users and path in specs.said and is_built_in(specs.said[path])
            if path in sample and path not in self.varied and not is_ours:
                nearest = min(max(sample[path], lower), upper)
                if not math.isclose(sample[path], nearest, rel_tol=1e-5, abs_tol=1e-30):
                    changed.append(path)
        return changed
