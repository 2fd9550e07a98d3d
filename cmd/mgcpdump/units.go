package main

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/text/when"
)

// periodValue is a flag for a length of time.
type periodValue time.Duration

func (*periodValue) Type() string { return "period" }

func (v *periodValue) String() string {
	if *v == 0 {
		return ""
	}
	return time.Duration(*v).String()
}

func (v *periodValue) Set(text string) error {
	d, err := when.Duration(text)
	*v = periodValue(d)
	if err != nil || d <= 0 {
		return errors.New("write a period such as 7d, 12h or 30m")
	}
	return nil
}

// sizeValue is a flag for a number of bytes. K, M, G and T are powers of 1,024.
type sizeValue int64

func (*sizeValue) Type() string { return "size" }

func (v *sizeValue) String() string {
	switch {
	case *v == 0:
		return ""
	case *v%(1<<30) == 0:
		return fmt.Sprint(int64(*v>>30), "G")
	}
	return fmt.Sprint(int64(*v>>20), "M")
}

func (v *sizeValue) Set(text string) error {
	digits := strings.TrimSuffix(strings.TrimSuffix(strings.ToUpper(text), "B"), "I")
	unit := 1.0
	for i, letter := range []string{"K", "M", "G", "T"} {
		if rest, ok := strings.CutSuffix(digits, letter); ok && unit == 1 {
			digits, unit = rest, math.Pow(1024, float64(i+1))
		}
	}
	number, err := strconv.ParseFloat(strings.TrimSpace(digits), 64)
	if size := number * unit; err == nil && size >= 1e6 && size < 1<<60 {
		*v = sizeValue(size)
		return nil
	}
	return errors.New("write a size of 1M or more, such as 500M or 10G")
}
