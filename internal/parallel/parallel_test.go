package parallel

import (
	"errors"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestCallsThatWaitRunSideBySideUpToTheLimit(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ count, limit, rounds int }{{0, 4, 0}, {1, 4, 1}, {4, 4, 1}, {5, 4, 2}, {3, 1, 3}, {3, 100, 1}, {100, 32, 4}} {
		synctest.Test(t, func(t *testing.T) {
			began, starts := time.Now(), make([]time.Duration, c.count)
			assert.NoError(t, Each(c.count, c.limit, func(i int) error {
				starts[i] = time.Since(began)
				time.Sleep(time.Second)
				return nil
			}))
			assert.Equal(t, time.Duration(c.rounds)*time.Second, time.Since(began), "%+v", c)
			for i, start := range starts {
				assert.Equal(t, time.Duration(i/c.limit)*time.Second, start, "call %d of %+v", i, c)
			}
		})
	}
}

func TestTheFirstErrorIsReturnedOnceAllHaveEnded(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		early, late := errors.New("early"), errors.New("late")
		var ended atomic.Int32
		after := func(wait time.Duration, err error) func() error {
			return func() error {
				time.Sleep(wait)
				ended.Add(1)
				return err
			}
		}
		assert.Equal(t, early, AtMost(2, after(time.Minute, late), after(time.Second, early), after(time.Hour, nil)))
		assert.EqualValues(t, 3, ended.Load())
	})
}

func TestAPanicIsAnErrorOnWhicheverGoroutine(t *testing.T) {
	t.Parallel()
	for count := 1; count <= 3; count++ {
		for faulty := range count {
			synctest.Test(t, func(t *testing.T) {
				var ended atomic.Int32
				err := Each(count, count, func(i int) error {
					if time.Sleep(time.Second); i == faulty {
						panic("a bug")
					}
					ended.Add(1)
					return nil
				})
				assert.ErrorContains(t, err, "panic: a bug")
				assert.ErrorContains(t, err, "parallel_test.go", "it says where")
				assert.EqualValues(t, count-1, ended.Load())
			})
		}
	}
}

func TestAnEarlierErrorHidesNoPanic(t *testing.T) {
	t.Parallel()
	routine := errors.New("routine")
	err := AtMost(1, func() error { return routine }, func() error { panic("a bug") }, func() error { return routine })
	assert.True(t, IsPanic(err))
	assert.NotErrorIs(t, err, routine)
}
