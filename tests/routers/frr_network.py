"""Real FRR routers, each in a network namespace of its own, with one more namespace for the PCE.

r1 --- r2 --- r4    r1-r2-r4 costs 20 and takes 4 ms. r1-r3-r4 costs 30 and takes 2 ms, and is in group 1.
|              |    Router n has the loopback 198.51.100.n and SID index n. r3's SRGB starts at 20000.
+----- r3 -----+    The PCE is at 192.0.2.100, next to r1.
"""

import time

from tests.routers.frr_namespaces import FrrNamespaces

PCE_ADDRESS = "192.0.2.100"
WIRES = [(1, 2, 10, 2000, 0x1), (2, 4, 10, 2000, 0x1), (1, 3, 15, 1000, 0x2), (3, 4, 15, 1000, 0x2)]

_ISIS = """hostname r{n}
router isis 1
 is-type level-2-only
 net 49.0001.0000.0000.000{n}.00
 lsp-gen-interval 1
 spf-interval 1
 mpls-te on
 mpls-te router-address 198.51.100.{n}
 segment-routing on
 segment-routing global-block {srgb} {srgb_end} local-block 15000 15999
 segment-routing node-msd 8
 segment-routing prefix 198.51.100.{n}/32 index {n}
exit
interface lo
 ip router isis 1
 isis passive
exit
"""
_ISIS_INTERFACE = """interface to{peer}
 ip router isis 1
 isis circuit-type level-2-only
 isis network point-to-point
 isis hello-interval 1
 isis hello-multiplier 30
 isis metric {cost}
exit
"""
_ZEBRA_INTERFACE = """interface to{peer}
 link-params
  enable
  metric {cost}
  max-bw 1.25e9
  admin-grp {groups:#x}
  delay {delay}
 exit-link-params
exit
"""


class FrrNetwork(FrrNamespaces):
    def __init__(self, stack):
        super().__init__(stack)
        self._wire()
        for n in (1, 2, 3, 4):
            self._start_router(n)

    def _wire(self):
        for name in (1, 2, 3, 4, "pce"):
            self.add_namespace(name)
        ends = [
            ((a, f"203.0.113.{4 * i + 1}/30"), (b, f"203.0.113.{4 * i + 2}/30")) for i, (a, b, *_) in enumerate(WIRES)
        ]
        for (a, address_a), (b, address_b) in [*ends, ((1, "192.0.2.1/24"), ("pce", f"{PCE_ADDRESS}/24"))]:
            self.ip(a, f"link add to{b} type veth peer name to{a} netns {self._namespace(b)}")
            for name, peer, address in ((a, b, address_a), (b, a, address_b)):
                self.ip(name, f"address add {address} dev to{peer}")
                self.ip(name, f"link set to{peer} up")
        for n in (1, 2, 3, 4):
            self.ip(n, f"address add 198.51.100.{n}/32 dev lo")
        self.ip(1, "address add 2001:db8::1/128 dev lo")  # without one, pathd waits 20 s before it connects
        self.ip("pce", "route add 198.51.100.1/32 via 192.0.2.1")
        time.sleep(2)  # zebra loses the link parameters of an interface that is still coming up

    def _start_router(self, n):
        self._make_home(n)
        links = [
            {"peer": a + b - n, "cost": cost, "delay": delay, "groups": groups}
            for a, b, cost, delay, groups in WIRES
            if n in (a, b)
        ]
        srgb = 20000 if n == 3 else 16000
        zebra = "".join(_ZEBRA_INTERFACE.format(**link) for link in links)
        isis = "".join(_ISIS_INTERFACE.format(**link) for link in links)
        self.start(n, "zebra", f"ip router-id 198.51.100.{n}\n{zebra}", self._stack)
        self.start(n, "isisd", _ISIS.format(n=n, srgb=srgb, srgb_end=srgb + 7999) + isis, self._stack)

    def set_delay(self, a, b, delay_us):
        self.vtysh(a, "configure", f"interface to{b}", "link-params", f"delay {delay_us}")

    def beside_the_pce(self):
        return self.inside("pce")
