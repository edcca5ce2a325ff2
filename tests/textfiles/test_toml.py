from typing import Literal

import pytest

from dapsmon.errors import InputError
from dapsmon.textfiles.toml import FileModel, load_toml


class Part(FileModel):
    name: str
    password: str = ""


class Whole(FileModel):
    max_range: float = 1.0
    method: Literal["fast", "slow"] = "fast"
    part: list[Part] = []  # noqa: RUF012


PLAIN = '# 20 °C\nmax_range = 2.5\nmethod = "slow"\n[[part]]\nname = "roof"\n'


def load(tmp_path, text, codec="utf-8"):
    (tmp_path / "file.toml").write_bytes(text.encode(codec))
    return load_toml(tmp_path / "file.toml", Whole)


@pytest.mark.parametrize(
    ("text", "codec"),
    [
        *((PLAIN, codec) for codec in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp437")),
        (PLAIN.replace("\n", "\r\n"), "utf-8"),
        (PLAIN.replace("\n", "\r"), "utf-8"),
        (PLAIN.replace(" ", "\xa0"), "utf-8"),
        (PLAIN.upper().replace("ROOF", "roof").replace("_", "-"), "utf-8"),
    ],
)
def test_every_form_gives_the_same_values(tmp_path, text, codec):
    assert load(tmp_path, text, codec) == Whole(max_range=2.5, method="slow", part=[Part(name="roof")])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("max_rang = 1", r"unknown key 'max_rang' \(did you mean 'max_range'"),
        ('[[part]]\nname = "a"\n[[part]]\nnam = "b"', r"unknown key 'part\[2\].nam'"),
        ("[[part]]", r"'part\[1\].name' is missing"),
        ("max_range = 1\nMAX_RANGE = 2", "same key"),
        ("max_range = nan", "max_range = nan: should be a finite number"),
        ('method = "medium"', "'medium': should be 'fast' or 'slow'"),
        ("\nmax_range = 2,5", "line 2.*decimal point"),
        ("method = “slow”", "line 1.*straight quotes"),
        ("method = slow", "line 1.*in quotes"),
        ('[[part]]\nname = "C:\\data"', "line 2.*single quotes"),
        ('[[part]]\nname = "C:\\temp"', r"part\[1\].name.*single quotes"),
        ("a = " + "[" * 5000, "nested"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, text)


@pytest.mark.parametrize("line", ["password = hunter2", "password = 2222", 'name = "mqtt://me:hunter2@host'])
def test_messages_show_no_secret(tmp_path, line):
    with pytest.raises(InputError) as raised:
        load(tmp_path, f'[[part]]\n{line}\nname = "a"')
    assert "hunter2" not in str(raised.value)
    assert "2222" not in str(raised.value)
