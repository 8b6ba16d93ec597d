"""A policy as a path that we create on its head-end (RFC 8281), and how we know such a path again."""

import re
import secrets
from typing import NamedTuple

from pce.dataplane.mpls import MissingLabelError, label_stack
from pce.model.errors import quoted
from pce.model.policies import Policy
from pce.model.topology import Topology
from pce.pcep.directory import Directory
from pce.pcep.names import digest
from pce.pcep.session import Session
from pce.pcep.wire.attributes import Association, ExplicitRoute, VendorInformation
from pce.pcep.wire.objects import EndPoints, Lsp, PcepObject

_NAME = re.compile(r"(pce-[0-9]+-[0-9a-f]{8})-([0-9a-f]{8})-[0-9a-f]{9}")


class UnsendableError(Exception):
    """Why PCEP, or this router, cannot take a policy's path."""


def is_initiated(name: str) -> bool:
    """Whether some installation of this program made the name."""
    return _NAME.fullmatch(name) is not None


def is_ours(name: str, installation: str) -> bool:
    """Whether this one did. FRR sets the C flag on paths of its own too, so the name has to prove it."""
    match = _NAME.fullmatch(name)
    return match is not None and match[2] == digest(installation, match[1])


def family_of(name: str) -> str:
    """What the names of all the paths that were ever made for one policy begin with."""
    return name.rpartition("-")[0]


def fresh_name(family: str) -> str:
    """FRR's pathd keeps a removed path's segment list under its name, and loses all its lists if that name returns."""
    return f"{family}-{secrets.randbits(36):09x}"


def labels_of(policy: Policy, msd: int | None) -> tuple[int, ...]:
    """The label stack to send: empty for a policy that is down. Raises `UnsendableError`."""
    stacks = {tuple(segment.label for segment in each.segments) for each in policy.active_lists}
    if len(stacks) > 1:
        raise UnsendableError(f"the policy splits over {len(stacks)} segment lists, and a PCEP path has one")
    try:
        labels = label_stack(policy.active_lists[0].segments if stacks else ())
    except MissingLabelError as error:
        raise UnsendableError(str(error)) from None
    if msd is not None and len(labels) > msd:
        raise UnsendableError(f"the policy has {len(labels)} labels, and the router's MSD is {msd}")
    return labels


class Initiation(NamedTuple):
    """The family covers all that an update cannot change, so changing any of that replaces the path."""

    family: str
    policy: Policy
    endpoint: str | None

    def check(self, session: Session) -> None:
        """Raises `UnsendableError`."""
        if self.endpoint is None:
            raise UnsendableError(f"the topology gives no address for the endpoint {quoted(self.policy.endpoint)}")
        if not session.can_reach(self.endpoint):
            raise UnsendableError("an IPv6 endpoint needs a router that offers the SR policy association")
        if self.policy.color == 0:
            raise UnsendableError("colour 0 cannot go to a router")

    def objects(self, name: str, labels: tuple[int, ...], session: Session, directory: Directory) -> list[PcepObject]:
        """What follows the SRP object in the PCInitiate."""
        policy, endpoint = self.policy, str(self.endpoint)
        node = directory.nodes[policy.headend]
        own = [node.router_id, *node.addresses, session.connection.address, "::" if ":" in endpoint else "0.0.0.0"]
        source = next(address for address in own if address and (":" in address) == (":" in endpoint))
        by_association = session.has_policy_association
        flags, sid = Lsp.DELEGATE | Lsp.ADMINISTRATIVE, policy.binding_sid
        lsp = Lsp(0, flags, name.encode(), binding_sid=sid, vendor_binding=not by_association, required=True)
        path = [lsp, EndPoints(source, endpoint, required=True), ExplicitRoute.of(labels)]
        if by_association:
            return [*path, Association.of_policy(source, policy.color, endpoint, session.connection.own_address)]
        return [*path, VendorInformation.of_color(policy.color)]


def initiation_of(policy: Policy, installation: str, topology: Topology, directory: Directory) -> Initiation:
    endpoint = directory.address_of(policy.endpoint)
    if policy.origin == "interdomain":
        # Its endpoint is the next domain's entry node, of which we know only the far end of the border link.
        segments = [segment for each in policy.segment_lists[:1] for segment in each.segments]
        borders = [topology.border_links.get(segment.link) for segment in segments if segment.type == "adjacency"]
        endpoint = next((border.remote_address for border in borders if border), endpoint)
    # FRR's pathd writes a byte past its copy of the name, which corrupts its heap unless the allocator has left room.
    # It always has after a name of odd length.
    color = str(policy.color).zfill(len(str(policy.color)) | 1)
    stem = f"pce-{color}-{digest(policy.endpoint, endpoint, policy.binding_sid)}"
    return Initiation(f"{stem}-{digest(installation, stem)}", policy, endpoint)
