"""A feed that is followed update by update, as the speaker does it."""

from pce.bgpls.database import Database
from pce.bgpls.update import decode_update
from pce.linkstate.topology import Learner
from pce.model.document import TopologyPatch, change_from_patch
from pce.model.topology import Topology
from tests.bgpls.advertising import announce


class Follower:
    def __init__(self, routes=(), stored=None):
        self.topology, self.learner, self._database = stored or Topology(), Learner(), Database()
        self.announce(*routes)

    def announce(self, *routes):
        return self.send(*map(announce, routes))

    def send(self, *messages):
        for message in messages:
            self._database.apply("peer", decode_update(message[19:]))
        change = self.learner.change(self._database.take_changes(), self.topology)
        self.topology = self.topology.changed(change)
        self.learner.note_written(self.topology)
        return change

    def patch(self, **patch):
        self.topology = self.topology.changed(change_from_patch(self.topology, TopologyPatch(**patch)))


def warns(topology, text):
    return any(text in warning for warning in topology.warnings)
