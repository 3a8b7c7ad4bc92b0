"""Who may ask a process' HTTP port."""

from pathlib import Path
from typing import Self

from pydantic import Field, SecretStr, model_validator

from livemap.settings.base import Settings
from livemap.settings.secrets import remember

_LONGEST = 1000


class HttpSettings(Settings):
    """HTTP password"""

    http_password: SecretStr | None = Field(
        default=None,
        description="the password, with any user name, of every address but /healthz and /readyz",
    )
    http_password_file: Path | None = Field(
        default=None, description="a file that holds the password, on one line"
    )

    @model_validator(mode="after")
    def _has_one_password(self) -> Self:
        if self.http_password and self.http_password_file:
            raise ValueError("give --http-password or --http-password-file, not both")
        self.password()
        return self

    def password(self) -> str | None:
        """Raises ValueError, which never quotes it."""
        if self.http_password_file:
            password = _read(self.http_password_file)
        elif self.http_password is not None:
            password = self.http_password.get_secret_value()
        else:
            return None
        remember(password)
        if not (password.strip() and password.isprintable() and len(password) <= _LONGEST):
            raise ValueError(f"the HTTP password must be one line of 1 to {_LONGEST:,} characters")
        return password


def _read(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return file.read(8 * _LONGEST).decode("utf-8-sig").rstrip("\r\n")
    except OSError as error:
        raise ValueError(f"--http-password-file: cannot read {path}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise ValueError(f"--http-password-file: {path} is not UTF-8") from None
