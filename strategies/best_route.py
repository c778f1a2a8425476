"""NFD's best-route strategy. See docs/strategies/best-route.md."""

from typing import Annotated

from strategies._broadcast import OnDefaultRoutes
from testbed import Neighbour, PitEntry, Setting


class BestRoute(OnDefaultRoutes):
    """Send each Interest by the cheapest face, and a retransmission by one not yet tried."""

    same_radio: Annotated[bool, Setting("relay by the radio that the Interest came in on")] = True

    def after_receive_interest(self, entry: PitEntry, sender: Neighbour) -> None:
        faces = self.next_hops(entry, sender)
        if not self.same_radio:
            faces = [face for face in faces if face != self.face_of(sender)]
        if not faces:
            if not entry.upstreams:
                self.send_nack(entry)
            return
        unused = [face for face in faces if not self.is_awaited(entry, face)]
        face = unused[0] if unused else min(faces, key=entry.upstreams.__getitem__)
        self.send_interest(entry, face, self.wait_after(sender) if face.is_radio else 0.0)
