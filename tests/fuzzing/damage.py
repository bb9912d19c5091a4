"""Seeded ways to damage a file. HAULSPEC_FUZZ multiplies the number of tries."""

import copy
import io
import os
import re
import zipfile

ROUNDS = int(os.environ.get("HAULSPEC_FUZZ", "1"))

NUMBERS = [
    "0",
    "-1",
    "1",
    "2",
    "0.5",
    "-0",
    "1e9",
    "1e308",
    "1e-320",
    "1e99",
    "nan",
    "inf",
    "9" * 15,
    "9" * 50,
    "9" * 5000,
]
NUMBERS += [
    "0." + "0" * 30 + "1",
    "1,5",
    "1.2.3",
    "²",
    "٣",
    "1_000",
    "0x10",
    "1/0",
    "25:61",
    "2026-02-30",
    "9999-12-31",
]
WORDS = [
    "",
    '"',
    "'",
    "\\",
    "{",
    "}",
    "[",
    "]",
    "(",
    ")",
    ",",
    ";",
    ":",
    "..",
    "->",
    "\t",
    "\n",
    "\r",
    "\0",
    "\ufeff",
    "\u2028",
]
WORDS += [
    "none",
    "true",
    "not",
    "x",
    "%",
    "kg",
    "km",
    "h",
    "/",
    "*",
    "-",
    "=",
    "#",
    "é",
    "箱",
    '""',
    "</script>",
    "a" * 300,
]
VALUES = [
    None,
    True,
    0,
    -1,
    1,
    0.5,
    -0.5,
    1e9,
    1e15,
    1e79,
    1e308,
    -1e308,
    1e-320,
    10**30,
    10**400,
    float("nan"),
    float("inf"),
]
VALUES += [
    "",
    "x",
    "1/3",
    "1/0",
    "\ud800",
    "\0",
    "</script>",
    [],
    {},
    [0],
    [[]],
    {"x": 1},
    [0, 0, 0],
    "0001-01-01",
    "9999-12-31",
]


def damaged_text(random, text):
    for _ in range(random.choice([1, 1, 2, 4])):
        parts = text.splitlines(keepends=True) if random.random() < 0.25 else re.findall(r"[\d.]+|\w+|\s+|.", text)
        if not parts:
            break
        at, other = random.randrange(len(parts)), random.choice(parts)
        numbers = [index for index, part in enumerate(parts) if part[0].isdigit()]
        match random.randrange(8):
            case 0:
                del parts[at]
            case 1:
                parts.insert(at, other)
            case 2:
                parts[at] = random.choice([part for part in parts if part[0].isalpha() == parts[at][0].isalpha()])
            case 3:
                parts[at] = random.choice(WORDS)
            case 4 if random.random() < 0.3:
                del parts[at:]
            case _:
                parts[random.choice(numbers or [at])] = random.choice(NUMBERS)
        text = "".join(parts)
    return text


def damaged_bytes(random, data):
    data = bytearray(data)
    for _ in range(random.choice([1, 2, 8])):
        at = random.randrange(len(data) + 1)
        data[at : at + random.choice([0, 1, 1, 1, 40, len(data)])] = random.randbytes(random.randrange(3))
    return bytes(data)


def damaged_file(random, text):
    if random.random() < 0.85:
        return damaged_text(random, text).encode()
    return damaged_bytes(random, text.encode(random.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]), "replace"))


def damaged_workbook(random, data):
    if random.random() < 0.2:
        return damaged_bytes(random, data)
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(out := io.BytesIO(), "w") as new:
        victim = random.choice([name for name in old.namelist() if name.startswith("xl/") and "theme" not in name])
        for name in old.namelist():
            new.writestr(name, damaged_text(random, old.read(name).decode()) if name == victim else old.read(name))
    return out.getvalue()


def _entries(value):
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield value, key
        yield from _entries(value[key])


def damaged_json(random, data):
    data = copy.deepcopy(data)
    for _ in range(random.choice([1, 1, 2, 5])):
        entries = list(_entries(data))
        holder, key = random.choice(entries)
        alike = [one[at] for one, at in entries if type(one[at]) is type(holder[key])]
        match random.randrange(6):
            case 0:
                del holder[key]
            case 1 if isinstance(holder, list):
                holder.insert(random.randrange(len(holder)), copy.deepcopy(holder[key]))
            case 1 | 2 | 3:
                holder[key] = copy.deepcopy(random.choice(alike))
            case _:
                holder[key] = copy.deepcopy(random.choice(VALUES))
    return data
