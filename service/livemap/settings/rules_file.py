"""The file that --rules names. It is read once, as the settings are."""

import codecs
from hashlib import blake2b
from pathlib import Path
from typing import NamedTuple

from livemap.analyses.rules.parsing import UnknownRule, parse_decl
from livemap.analyses.rules.rule import Rule

MAX_RULES_BYTES = 8 * 2**20


class RulesFile(NamedTuple):
    rules: tuple[Rule, ...]
    left_out: tuple[str, ...] = ()
    """Each line that cannot be checked, and why."""

    def __str__(self) -> str:
        """A text that is equal for two files exactly if they check the same, wherever they lie."""
        identities = b"".join(sorted({rule.identity() for rule in self.rules}))
        return f"a file of rules with the checksum {blake2b(identities, digest_size=4).hexdigest()}"


def read_rules_file(path: str | Path | RulesFile, skip_unknown: bool = False) -> RulesFile:
    """The rules in a file. Raises ValueError, naming the place."""
    if isinstance(path, RulesFile):
        return path
    left_out: list[str] = []
    try:
        with Path(path).open("rb") as file:
            content = file.read(MAX_RULES_BYTES + 1)
        if len(content) > MAX_RULES_BYTES:
            raise ValueError(f"a file of rules may have up to {MAX_RULES_BYTES >> 20} MiB")
        wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = content.decode("utf-16" if wide else "utf-8-sig")
        rules = parse_decl(text, left_out if skip_unknown else None)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise ValueError(f"{path}, line {line}: it is not UTF-8") from None
    except UnknownRule as error:
        raise ValueError(f"{path}, {error}. --skip-unknown-rules checks the others") from None
    except ValueError as error:
        raise ValueError(f"{path}, {error}") from None
    if not rules:
        raise ValueError(
            f"{path} holds no rule" + "".join(f" to check: {it}" for it in left_out[:1])
        )
    return RulesFile(tuple(rules), tuple(left_out))
