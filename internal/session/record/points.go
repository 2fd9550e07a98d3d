package record

import "github.com/mgcpdump/mgcpdump/internal/model"

// AddPoints records the capture points, and the loss between them.
func (r *Recorder) AddPoints(points []model.Point, losses []model.Loss) {
	for i := range points {
		for position, input := range points[i].Inputs {
			r.batch.AddPoint(&points[i], position, input)
		}
	}
	for i := range losses {
		r.batch.AddLoss(&losses[i])
	}
}

// AddVanished records the frames whose datagrams never reached the next point.
func (r *Recorder) AddVanished(frames []model.Vanished) {
	for _, v := range frames {
		r.batch.AddVanished(v)
	}
}
