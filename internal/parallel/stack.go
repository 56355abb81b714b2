package parallel

// GrowStack gives a new goroutine the stack that a delivery needs, at once. Go would double it several times,
// and each doubling has to adjust every frame of a call that is deep by then.
func GrowStack() { largeFrame(false) }

//go:noinline
func largeFrame(touch bool) {
	if touch {
		var frame [12 << 10]byte
		keep(frame[:])
	}
}

//go:noinline
func keep([]byte) {}
