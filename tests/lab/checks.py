"""The lab's claim: what the PCE quotes is what the routers do."""

from tests.lab.lab import PROBES, labels_of


def assert_follows(delivery, path):
    """No probe is lost, none takes a link that is not listed, and each listed link carries some."""
    assert delivery.arrived == delivery.sent, f"probes were lost: {delivery} for {path}"
    assert delivery.links.keys() == set(path["links"]), f"probes took other links: {delivery} for {path}"


def forwarded_path(lab, source, destination, count=PROBES, **constraints):
    """The PCE's path, once probes with its labels have followed it."""
    path = lab.path(source, destination, **constraints)
    assert path, f"no path from r{source} to r{destination} with {constraints}"
    assert_follows(lab.send_with(labels_of(path), source, destination, count), path)
    return path


def hops(links):
    """Links by their ends alone, such as r1-r2."""
    return {link.partition("@")[0] for link in links}
