"""What people type, put into Hydra's override grammar: a name or a path needs no quotes."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import HydraException
from omegaconf import OmegaConf

from covidray.base.errors import UserError

# Values that are text whatever they look like: a place may be "Korea, South" or the code 035.
TEXT_KEY = re.compile(
    r"(^label|\.(path|place|people|shapes|table|values|folder|dir|uri|experiment|sheet|separator"
    r"|decimal|type|location|country|currency|previous|column|source|target|layer|weight|time"
    r"|\w+_column|(where|without|renamed)\.[\w-]+|add_up|date_format"
    r"|hub|team|hub_(columns|targets)\.\w+)|^\+*forecast\.model|^\+*population\.(vaccinated|immune))$"
)
# These name a file, unless they are given its figures or a block of keys.
CENSUS_KEY = re.compile(
    r"\+*population\.(ages|households|enrolment|employment|districts|(school|workplace)_sizes"
    r"|matrices\.\w+)"
)
SWEEP_FUNCTION = re.compile(r"(choice|range|interval|glob|sort|shuffle|tag)\((.*)\)")


# Hydra's grammar takes only plain keys, so any other letter in one travels as its code point.
UNUSUAL_IN_KEY = re.compile(r"[^\x00-\x7f]|[ ()&%]")
ESCAPED = re.compile(r"__u([0-9a-f]{2,6})__")


def key_of(override: str) -> str:
    return unescape(override.partition("=")[0].lstrip("+~"))


def group_of(override: str) -> str:
    """Return the group in which the override would choose a preset, if there is such a group."""
    return key_of(override).partition("@")[0].partition("/")[0]


def unescape(text: str) -> str:
    return ESCAPED.sub(lambda found: chr(int(found[1], 16)), text)


def with_plain_keys(settings: Any) -> Any:
    """Return the settings with keys as they were typed, laid over a preset's of the same name."""
    if not isinstance(settings, dict):
        return settings
    plain: dict[Any, Any] = {}
    for key, value in settings.items():
        key = unescape(key) if isinstance(key, str) else key
        value = with_plain_keys(value)
        is_block = isinstance(value, dict) and isinstance(plain.get(key), dict)
        plain[key] = (
            OmegaConf.to_container(OmegaConf.merge(plain[key], value)) if is_block else value
        )
    return plain


def _escape_key(key: str) -> str:
    key = unicodedata.normalize("NFC", key)
    return UNUSUAL_IN_KEY.sub(lambda found: f"__u{ord(found[0]):02x}__", key)


def value_of(override: str) -> str:
    return override.partition("=")[2].strip("'")


def is_for_hydra(override: str) -> bool:
    return key_of(override).startswith(("hydra.", "hydra/"))


def quote(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def in_hydra_grammar(typed: Sequence[str], multirun: bool) -> list[str]:
    overrides = [_translate(_with_path(override, typed), multirun) for override in typed]
    keys = [key_of(override) for override in overrides]
    if "policy._target_" in keys and "policy" not in keys:
        return ["policy=custom", *overrides]
    return overrides


def parse(override: str) -> Override | None:
    try:
        return OverridesParser.create().parse_overrides([override])[0]
    except HydraException:
        return None


def is_sweep(override: str) -> bool:
    parsed = parse(override)
    return parsed is not None and parsed.is_sweep_override()


def _with_path(override: str, typed: Sequence[str]) -> str:
    """Return population.ages=FILE as population.ages.path=FILE, if the table has other keys."""
    head, _, value = override.partition("=")
    has_keys = any(key_of(other).startswith(f"{key_of(override)}.") for other in typed)
    is_file = CENSUS_KEY.fullmatch(head) and not value.startswith("{")
    return f"{head}.path={value}" if has_keys and is_file else override


def _translate(override: str, multirun: bool) -> str:
    head, equals, value = override.partition("=")
    if not equals and not override.startswith("~"):
        raise UserError(f"{override!r} is not KEY=VALUE or a subcommand. See covidray --help.")
    head = _escape_key(head)
    if value.startswith("{"):
        value = re.sub(
            r"(?<=[{,])\s*([^{}\[\],:'\"]+):", lambda m: f"{_escape_key(m[1].strip())}:", value
        )
    override = head + equals + value
    textual = TEXT_KEY.search(head) and not re.search(r"seeds\.people$|forecast\.members\.", head)
    may_be_file = CENSUS_KEY.fullmatch(head) or head.endswith("_by_district")
    textual = textual or may_be_file and not value.startswith("{")
    if textual and value != "null" and not value.startswith(("'", '"')):
        is_list = value.startswith("[") and re.search(r"\.(where|without)\.", head)
        sweeps = multirun and len(value) > 1 and not (is_list or is_for_hydra(override))
        override = f"{head}={_swept_text(value) if sweeps else quote(value)}"
    for attempt in (override, f"{head}={_quote_words(value)}"):
        if parse(attempt) is not None:
            return attempt
    raise UserError(f"{override!r} cannot be read. Put quotes in the value: \"{head}='...'\".")


def _swept_text(value: str) -> str:
    if value.startswith("${"):
        return value
    call = SWEEP_FUNCTION.fullmatch(value)
    if call is None:
        # A comma before a space is part of a name.
        return ",".join(quote(part) for part in re.split(r",(?! )", value))
    if call[1] != "choice":
        return value
    # As a plain list, since Hydra's choice() drops the quotes that an accent needs.
    names = re.findall(r"""\s*('[^']*'|"[^"]*"|[^,]+)""", call[2])
    return ",".join(name if name[0] in "'\"" else quote(name.strip()) for name in names)


def _quote_words(value: str) -> str:
    """Return [Sé,Brás] as ['Sé','Brás'], since Hydra takes accented letters only in quotes."""
    return re.sub(r"[^\[\]{},:]+", lambda m: m[0] if m[0].isascii() else quote(m[0].strip()), value)
