"""Isotherms in the JSON of NIST's ISODB and of pyGAPS."""

import json
import re
from typing import Any

import numpy as np

from zeoflow.errors import InputError, listing
from zeoflow.files import limits
from zeoflow.files.nesting import parse_json
from zeoflow.lab.readers import numerals
from zeoflow.lab.readers.isotherm_points import MIXTURE, RawIsotherm
from zeoflow.lab.readers.isotherm_tables import is_desorption, stated_temperature, stated_units
from zeoflow.lab.readers.tables import blamed


def _text(value: Any) -> str:
    """A name, which both formats may wrap in a table."""
    value = value.get("name") if isinstance(value, dict) else value
    return str(numerals.clean(value))[:200] if isinstance(value, str | int | float) else ""


def _numbers(values: list[Any], source: str, key: str) -> np.ndarray:
    found = []
    for position, value in enumerate(values, 1):
        with blamed(f"{source}, point {position}, '{key}'"):
            if value is None:
                raise InputError("the value is missing. Add it, or remove the point.")
            number, unit = numerals.number(numerals.clean(value), set())
            if unit:
                raise InputError(f"'{value}' is not a plain number. Mend it, or remove the point.")
        found.append(number)
    return np.array(found)


def _isodb_loading(point: dict[str, Any], source: str) -> Any:
    parts = point.get("species_data")
    if isinstance(parts, list) and len(parts) > 1:
        raise InputError(f"{source} {MIXTURE}")
    own = (
        parts[0].get("adsorption")
        if isinstance(parts, list) and parts and isinstance(parts[0], dict)
        else None
    )
    return point.get("total_adsorption", point.get("adsorption")) if own is None else own


def _branches(points: list[dict[str, Any]], source: str) -> np.ndarray | None:
    if not any("branch" in point for point in points):
        return None
    flags = []
    for position, point in enumerate(points, 1):
        with blamed(f"{source}, point {position}, 'branch'"):
            flags.append(is_desorption(_text(point.get("branch") or "ads")))
    return np.array(flags)


def _points(document: Any, source: str) -> RawIsotherm:
    if isinstance(document, dict) and "isotherm_model" in document:
        raise InputError(
            f"{source} holds a model that pyGAPS fitted, not points. Give the measured isotherm."
        )
    points = document.get("isotherm_data") if isinstance(document, dict) else None
    if not isinstance(points, list) or not all(isinstance(point, dict) for point in points):
        raise InputError(
            f"{source} has no list of points under 'isotherm_data', as ISODB and pyGAPS files have."
        )
    if len(points) > limits.DATA_ROWS:
        raise InputError(f"{source} has more than the limit of {limits.DATA_ROWS:,} points.")
    stated = {key.lower().replace("_", " "): _text(value) for key, value in document.items() if _text(value)}
    if "adsorbates" in document or "adsorptionUnits" in document:
        listed = document.get("adsorbates")
        entries = listed if isinstance(listed, list) else [listed]
        names = [_text(entry) for entry in entries]
        if len(names) > 1:
            raise InputError(f"{source} ({listing(names[:10])}) {MIXTURE}")
        key, loadings = "adsorption", [_isodb_loading(point, source) for point in points]
        units = stated.get("pressureunits", ""), stated.get("adsorptionunits", "")
        adsorbate, adsorbent = "".join(names), stated.get("adsorbent", "")
        stated.setdefault("temperature unit", "K")  # ISODB has no other
    else:
        key, loadings = "loading", [point.get("loading") for point in points]
        units = stated_units(stated)
        adsorbate, adsorbent = stated.get("adsorbate", ""), stated.get("material", "")
    return RawIsotherm(
        source,
        _numbers([point.get("pressure") for point in points], source, "pressure"),
        _numbers(loadings, source, key),
        lambda position, _: f"{source}, point {position + 1}",
        *units,
        stated_temperature(stated),
        adsorbate,
        adsorbent,
        _branches(points, source),
    )


def is_json(text: str) -> bool:
    return bool(re.match(r'\s*(?:\{|\[\s*[\[{\]"])', text)) or '"isotherm_data":' in text


def json_points(text: str, source: str) -> list[RawIsotherm]:
    try:
        document = parse_json(text.replace("\xa0", " "), source)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(
            f"{source}, {place}: this is not valid JSON ({error.msg}). Mend it, or export it again."
        ) from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{source} has an endless number. Export it again.") from None
    if isinstance(document, list) and document:
        return [_points(entry, f"{source}, isotherm {n}") for n, entry in enumerate(document, 1)]
    return [_points(document, source)]
