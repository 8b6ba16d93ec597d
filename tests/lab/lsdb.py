"""Reads `show isis database detail`. Its JSON twin keeps only the last LSP in FRR 8.4."""

import re
from typing import NamedTuple

_LEVEL = re.compile(r"^IS-IS Level-(\d) link-state database:$", re.MULTILINE)
_LSP = re.compile(r"^r(\d+)\.00-00 +\*? +\d+ +0x(\w+) +0x\w+ +\d+ +(\d)/\d/(\d)\n((?: .*\n)*)", re.MULTILINE)


class Lsp(NamedTuple):
    """What router n says in one level. `hosts` are its /32 prefixes with their metrics."""

    n: int
    level: int
    sequence: int
    attached: bool
    overload: bool
    area_address: str | None
    interface_addresses: list[str]
    adjacency_sids: list[int]
    hosts: dict[str, int]

    @property
    def area(self):
        """As a topology document names it."""
        return "0" if self.level == 2 else self.area_address


def read_lsdb(text):
    _, *parts = _LEVEL.split(text)
    return [
        _lsp(int(level), *fields)
        for level, database in zip(parts[::2], parts[1::2], strict=True)
        for fields in _LSP.findall(database)
    ]


def _lsp(level, n, sequence, attached, overload, tlvs):
    hosts = re.findall(r"Extended IP Reachability: (\S+)/32 \(Metric: (\d+)\)", tlvs)
    return Lsp(
        n=int(n),
        level=level,
        sequence=int(sequence, 16),
        attached=attached == "1",
        overload=overload == "1",
        area_address=next(iter(re.findall(r"Area Address: (\S+)", tlvs)), None),
        interface_addresses=re.findall(r"Local Interface IP Address\(es\): (\S+)", tlvs),
        adjacency_sids=[int(label) for label in re.findall(r"Adjacency-SID: (\d+)", tlvs)],
        hosts={address: int(metric) for address, metric in hosts},
    )
