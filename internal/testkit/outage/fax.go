package outage

import "time"

// answerToneAfter is how long the called machine takes to make itself heard.
const answerToneAfter = 2 * time.Second

// sendData is the process that moves a connected call to T.38 or to voiceband data, if it carries either.
func (s *sim) sendData(c *call) {
	if c.medium == voice {
		return
	}
	s.sleep(answerToneAfter)
	switch {
	case !c.connected || c.cut.raised:
	case c.medium == fax:
		s.switchToT38(c)
	default:
		s.spawn(func() { s.reportVBD(c.callee, c.caller, "ANS") })
		s.sleep(s.millis(30, 80))
		s.reportVBD(c.caller, c.callee, "PTSW")
	}
}

// switchToT38 is the procedure of RFC 5347 §2.1.1, led by the agents.
func (s *sim) switchToT38(c *call) {
	if !s.notify(c.callee.endpoint, "fxr/t38(start)").ok() || !c.connected {
		return
	}
	listen := request{events: c.callee.events()}
	offer := s.modify(c.callee, change{options: "a:image/t38", toT38: true}, listen)
	if offer.code == codeNoCommonCodec {
		s.noteFaxFailure(c.callee, c.caller, offer)
		s.request(c.callee.endpoint, listen)
	}
	if !offer.ok() || !c.connected {
		return
	}
	reply := s.modify(c.caller, change{remote: offer.sdp, toT38: true}, request{events: c.caller.events()})
	if reply.code == codeNoCommonCodec {
		s.noteFaxFailure(c.caller, c.callee, reply)
	}
	if reply.ok() && c.connected {
		s.modify(c.callee, change{remote: reply.sdp}, request{})
	}
}

// reportVBD has one leg say that it moved to voiceband data by itself (RFC 6498 §4.1.1).
func (s *sim) reportVBD(l, peer *leg, reason string) {
	if l.gateway.faxBroken {
		return
	}
	result := s.notify(l.endpoint, "vbd/gwvbd(start, rc="+reason+", codec=audio/RED, coord=v152ptsw)")
	if peer.gateway.faxBroken {
		s.noteFaxFailure(peer, l, result)
	}
	if result.ok() && l.lockstep && l.of.connected {
		s.request(l.endpoint, request{events: l.events()})
	}
}

// noteFaxFailure counts the sign at the innocent end, since it takes several peers to single the culprit out.
func (s *sim) noteFaxFailure(guilty, peer *leg, step outcome) {
	if step.captured > 0 {
		s.noteSign(guilty.gateway.fault, peer.gateway)
	}
}
