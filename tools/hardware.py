"""The processor that a stored result was measured on."""

import platform
import re
from pathlib import Path


def cpuinfo() -> str:
    """Linux's description of the processor. Empty on other systems."""
    path = Path("/proc/cpuinfo")
    return path.read_text(encoding="utf-8") if path.exists() else ""


def processor() -> str:
    name = re.search(r"^model name\s*: (.*)", cpuinfo(), re.MULTILINE)
    return name[1].strip() if name else platform.processor() or platform.machine()
