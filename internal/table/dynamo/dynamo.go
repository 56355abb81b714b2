// Package dynamo is the table on DynamoDB.
package dynamo

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/dynamodb"
	smithytime "github.com/aws/smithy-go/time"

	"hookline/internal/parallel"
)

const (
	maxBatchGet   = 100
	maxBatchWrite = 25
	// parallelBatches bounds the requests that one call has under way.
	parallelBatches = 8
	// maxStalls bounds the tries in a row that get nowhere, for the refusals that the SDK does not retry itself.
	// The waits between them add up to 1.3 s at most.
	maxStalls = 7
	firstWait = 20 * time.Millisecond
)

// Table implements table.Table.
type Table struct {
	client *dynamodb.Client
	name   string
}

// New returns the table of that name, which has the keys and indexes that template.yaml defines.
func New(client *dynamodb.Client, tableName string) *Table {
	return &Table{client: client, name: tableName}
}

// backOff waits for a random time whose bound doubles with each stall.
func backOff(ctx context.Context, stalls int) error {
	return smithytime.SleepWithContext(ctx, rand.N(firstWait<<stalls))
}

// inBatches gives work to call in batches of up to size. The first that fails stops the others.
func inBatches[T any](ctx context.Context, work []T, size int, call func(context.Context, []T) (unprocessed []T, err error)) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	return parallel.Over(slices.Collect(slices.Chunk(work, size)), parallelBatches, func(batch []T) error {
		if err := untilProcessed(ctx, batch, call); err != nil {
			stop(err)
			return context.Cause(ctx)
		}
		return nil
	})
}

// untilProcessed calls again with whatever call leaves unprocessed.
func untilProcessed[T any](ctx context.Context, batch []T, call func(context.Context, []T) (unprocessed []T, err error)) error {
	for stalls := 0; stalls < maxStalls; stalls++ {
		unprocessed, err := call(ctx, batch)
		if err != nil || len(unprocessed) == 0 {
			return err
		}
		if len(unprocessed) < len(batch) {
			stalls = 0
		}
		if batch = unprocessed; stalls < maxStalls-1 {
			if err := backOff(ctx, stalls); err != nil {
				return err
			}
		}
	}
	return fmt.Errorf("dynamo: %d items are still unprocessed after %d tries", len(batch), maxStalls)
}
