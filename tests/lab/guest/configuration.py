"""The configuration of each FRR daemon."""

from tests.lab.design import loopback
from tests.lab.pcep_relay import PCE_ADDRESS

# zebra's kernel next-hop groups would hide the labels of a route behind an id.
_ZEBRA = """no zebra nexthop kernel enable
ip router-id {loopback}
"""
_ZEBRA_PORT = """interface {port.interface}
 link-params
  enable
  metric {port.wire.cost}
  max-bw 1.25e9
  delay {port.wire.delay_us}
 exit-link-params
exit
"""
_ISIS = """hostname r{router.n}
router isis 1
 is-type {is_type}
 net {router.area}.0000.0000.{router.n:04}.00
 lsp-gen-interval 1
 spf-interval 1
 mpls-te on
 mpls-te router-address {loopback}
{segment_routing}exit
interface lo
 ip router isis 1
 isis passive
exit
"""
_SEGMENT_ROUTING = """ segment-routing global-block {first} {last} local-block 15000 15999
 segment-routing node-msd 8
 segment-routing prefix {loopback}/32 index {n}
"""
# The long hold time keeps adjacencies up on a busy host.
_ISIS_PORT = """interface {port.interface}
 ip router isis 1
 isis circuit-type {circuit_type}
 isis network point-to-point
 isis hello-interval 1
 isis hello-multiplier 100
 isis metric {port.wire.cost}
exit
"""
_PATHD = """segment-routing
 traffic-eng
  pcep
   pce PCE
    address ip {pce}
    source-address ip {loopback}
    pce-initiated
   exit
   pcc
    msd 8
    peer PCE
   exit
  exit
 exit
exit
"""
_TYPES = {(1,): "level-1", (2,): "level-2-only", (1, 2): "level-1-2"}


def zebra(design, n):
    return _ZEBRA.format(loopback=loopback(n)) + "".join(_ZEBRA_PORT.format(port=port) for port in design.ports(n))


def isisd(design, router):
    n, srgb = router.n, router.srgb
    segment_routing = _SEGMENT_ROUTING.format(first=srgb, last=srgb + 999, loopback=loopback(n), n=n) if srgb else ""
    is_type = _TYPES[tuple(sorted(design.levels(n)))]
    ports = [_ISIS_PORT.format(port=port, circuit_type=_TYPES[port.wire.level,]) for port in design.ports(n)]
    return _ISIS.format(
        router=router, is_type=is_type, loopback=loopback(n), segment_routing=segment_routing
    ) + "".join(ports)


def pathd(n):
    return _PATHD.format(pce=PCE_ADDRESS, loopback=loopback(n))
