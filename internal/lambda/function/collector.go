package function

import (
	"os"
	"runtime"
	"runtime/debug"
	"strconv"
)

// tuneCollector has the garbage collector work harder near the memory limit, where Lambda would kill the process.
//
// The template raises GOGC, which keeps the collector from running while packages are initialised and the first event
// is handled. That would also multiply the memory that large bodies take, so its first run puts Go's default back.
func tuneCollector() {
	if megabytes, err := strconv.ParseInt(os.Getenv("AWS_LAMBDA_FUNCTION_MEMORY_SIZE"), 10, 64); err == nil {
		debug.SetMemoryLimit(megabytes << 20 * 3 / 4)
	}
	const goDefault = 100
	runtime.AddCleanup(new(*int), func(percent int) { debug.SetGCPercent(percent) }, goDefault)
}
