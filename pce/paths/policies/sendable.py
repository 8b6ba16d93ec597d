"""Dynamic policies whose paths go to routers, which can be sent only lists whose labels are all known.

That follows from where a policy goes, so it is no part of the stored intent, nor of the digests of plans.
"""

from collections.abc import Sequence

from pce.model.policies import Policy
from pce.paths.engine import PathEngine
from pce.paths.policies.resolve import resolve, resolve_pair


def resolve_sendable(
    engine: PathEngine, members: Sequence[Policy], *, pushed: bool, strict: bool = False
) -> list[Policy]:
    """One policy made right, or the two of a disjoint group. `strict` is as for `resolve`.

    A delegated policy gets a list that can be sent, or none. If the others are `pushed`, they get one if there is one.
    """
    plain = _resolved(engine, members, strict)
    delegated = [policy.origin == "router" for policy in members]
    sent = [policy.intent is not None and (pushed or policy.origin == "router") for policy in members]
    if not _lacks_a_label(plain, sent):
        return plain
    labelled = _resolved_with_labels(engine, members, sent)
    if sent == delegated or all(policy.status == "up" for policy in labelled):
        return labelled
    return _resolved_with_labels(engine, members, delegated) if any(delegated) else plain


def _resolved(engine: PathEngine, members: Sequence[Policy], strict: bool = False) -> list[Policy]:
    return list(resolve_pair(engine, *members)) if len(members) == 2 else [resolve(engine, members[0], strict=strict)]


def _lacks_a_label(members: Sequence[Policy], sent: Sequence[bool]) -> bool:
    lists = (each for policy, is_sent in zip(members, sent, strict=True) if is_sent for each in policy.active_lists)
    return any(segment.label is None for each in lists for segment in each.segments)


def _resolved_with_labels(engine: PathEngine, members: Sequence[Policy], wanted: Sequence[bool]) -> list[Policy]:
    asked = [_with_labels(policy) if is_wanted else policy for policy, is_wanted in zip(members, wanted, strict=True)]
    return [
        policy if found is question else found.model_copy(update={"intent": policy.intent})
        for policy, question, found in zip(members, asked, _resolved(engine, asked), strict=True)
    ]


def _with_labels(policy: Policy) -> Policy:
    assert policy.intent
    return policy.model_copy(update={"intent": policy.intent.model_copy(update={"with_labels": True})})
