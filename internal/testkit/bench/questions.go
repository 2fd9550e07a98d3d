package main

import (
	"fmt"
	"io"
	"strings"
	"time"
)

// question is a command that follows a verdict, and the most that it may take of the verdict's time.
type question struct {
	command    string
	ofDatabase bool
	most       float64
}

const (
	proofCommand  = "flow --number 5550116"
	reportCommand = "report --format html -o -"
)

var questions = []question{
	{proofCommand, false, 2},
	{"flow --gateway gw201.example.net", false, 2},
	{"flow --since 2m", false, 2},
	{"calls --number 5550116", false, 2},
	{"calls --gateway gw201.example.net", false, 2},
	{"timeline --endpoint aaln/7@gw201.example.net", false, 2},
	{reportCommand, false, 3},
	{reportCommand, true, 1.0 / 3},
	{"stats", true, 1.0 / 3},
}

// longDatabase returns the database of the long workload.
func (b *bench) longDatabase() string {
	path := b.path("long.db")
	if _, made := b.made[path]; !made {
		b.output(io.Discard, b.program, "--force", "--db", path, b.healthy("long"))
		b.made[path] = b.made["long"]
	}
	return path
}

func (b *bench) questions() {
	capture, database := b.healthy("long"), b.longDatabase()
	commands := [][]string{tshark(capture), {b.program, capture}}
	for _, q := range questions {
		input := capture
		if q.ofDatabase {
			input = database
		}
		commands = append(commands, append(append([]string{b.program}, strings.Fields(q.command)...), input))
	}
	costs := b.measureInTurn(3, commands...)
	peer, verdict := costs[0], costs[1]
	compare("analyze", verdict, "tshark", peer)
	together := verdict.wall
	for i, q := range questions {
		name, took := q.command, costs[2+i]
		if q.ofDatabase {
			name += ", from the database"
		} else if q.command == proofCommand || q.command == reportCommand {
			together += took.wall
		}
		b.atMost(fmt.Sprintf("%s (%v)", name, took), verdict.timesFasterThan(took), q.most, "of the verdict's time")
	}
	name := fmt.Sprintf("verdict, flow and report together (%v)", together.Round(time.Millisecond))
	b.atMost(name, together.Seconds()/peer.wall.Seconds(), 2.0/3, "of tshark's time")
}
