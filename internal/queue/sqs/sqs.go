// Package sqs is the queue on an SQS standard queue.
package sqs

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/sqs"
	"github.com/aws/aws-sdk-go-v2/service/sqs/types"

	"hookline/internal/parallel"
	"hookline/internal/queue"
)

const (
	// parallelBatches bounds the requests that one Send has under way.
	parallelBatches = 16
	// longPollSeconds is the longest that SQS lets a receive wait.
	longPollSeconds = 20
)

// Queue implements queue.Queue and queue.Source.
type Queue struct {
	client *sqs.Client
	url    string
}

// New returns the queue at queueURL. Its own settings give the visibility timeout and the dead-letter queue.
func New(client *sqs.Client, queueURL string) *Queue { return &Queue{client: client, url: queueURL} }

func seconds(d time.Duration) int32 {
	return int32(queue.WholeSeconds(d) / time.Second)
}

// Send implements queue.Queue. A batch that fails does not stop the others.
func (q *Queue) Send(ctx context.Context, messages ...queue.Message) error {
	if err := queue.CheckMessages(messages); err != nil {
		return err
	}
	var batches [][]queue.Message
	for len(messages) > 0 {
		length := batchLength(messages)
		batches, messages = append(batches, messages[:length]), messages[length:]
	}
	return parallel.Over(batches, parallelBatches, func(batch []queue.Message) error { return q.sendBatch(ctx, batch) })
}

// batchLength returns how many of the first messages fit in one request.
func batchLength(messages []queue.Message) int {
	size := 0
	for i, message := range messages {
		if size += len(message.Body); i == queue.MaxBatch || size > queue.MaxBodyBytes {
			return i
		}
	}
	return len(messages)
}

func (q *Queue) sendBatch(ctx context.Context, messages []queue.Message) error {
	entry := func(id string, message queue.Message) types.SendMessageBatchRequestEntry {
		entry := types.SendMessageBatchRequestEntry{Id: &id, MessageBody: &message.Body, DelaySeconds: seconds(message.Delay)}
		if message.Group != "" {
			entry.MessageGroupId = &message.Group
		}
		return entry
	}
	return completeBatch(ctx, messages, entry, func(entries []types.SendMessageBatchRequestEntry) ([]types.BatchResultErrorEntry, error) {
		output, err := q.client.SendMessageBatch(ctx, &sqs.SendMessageBatchInput{QueueUrl: &q.url, Entries: entries})
		if err != nil {
			return nil, err
		}
		return output.Failed, nil
	})
}

// Hide implements queue.Queue.
func (q *Queue) Hide(ctx context.Context, message queue.Received, wait time.Duration) error {
	if err := queue.CheckHide(0, wait); err != nil {
		return err
	}
	_, err := q.client.ChangeMessageVisibility(ctx, &sqs.ChangeMessageVisibilityInput{
		QueueUrl: &q.url, ReceiptHandle: &message.Receipt, VisibilityTimeout: seconds(wait),
	})
	return err
}

// Depth implements queue.Queue. SQS's counts can be a minute old.
func (q *Queue) Depth(ctx context.Context) (queue.Depth, error) {
	const visibleName, inFlightName = types.QueueAttributeNameApproximateNumberOfMessages, types.QueueAttributeNameApproximateNumberOfMessagesNotVisible
	output, err := q.client.GetQueueAttributes(ctx, &sqs.GetQueueAttributesInput{
		QueueUrl: &q.url, AttributeNames: []types.QueueAttributeName{visibleName, inFlightName},
	})
	if err != nil {
		return queue.Depth{}, err
	}
	visible, visibleErr := strconv.Atoi(output.Attributes[string(visibleName)])
	inFlight, inFlightErr := strconv.Atoi(output.Attributes[string(inFlightName)])
	if err := errors.Join(visibleErr, inFlightErr); err != nil {
		return queue.Depth{}, fmt.Errorf("sqs: read the queue's depth: %w", err)
	}
	return queue.Depth{Visible: visible, InFlight: inFlight}, nil
}

// Receive implements queue.Source. It gives up after 20 s, so the client's own timeout must be longer.
func (q *Queue) Receive(ctx context.Context) ([]queue.Received, error) {
	const countName = types.MessageSystemAttributeNameApproximateReceiveCount
	output, err := q.client.ReceiveMessage(ctx, &sqs.ReceiveMessageInput{
		QueueUrl: &q.url, MaxNumberOfMessages: queue.MaxBatch, WaitTimeSeconds: longPollSeconds,
		MessageSystemAttributeNames: []types.MessageSystemAttributeName{countName},
	})
	if err != nil {
		return nil, err
	}
	batch := make([]queue.Received, len(output.Messages))
	for i, message := range output.Messages {
		receives, err := strconv.Atoi(message.Attributes[string(countName)])
		if err != nil {
			return nil, fmt.Errorf("sqs: read a message's receive count: %w", err)
		}
		batch[i] = queue.Received{
			ID: aws.ToString(message.MessageId), Receipt: aws.ToString(message.ReceiptHandle), Body: aws.ToString(message.Body), Receives: receives,
		}
	}
	return batch, nil
}

// Delete implements queue.Source.
func (q *Queue) Delete(ctx context.Context, receipts ...string) error {
	if err := queue.CheckDelete(receipts); err != nil {
		return err
	}
	entry := func(id, receipt string) types.DeleteMessageBatchRequestEntry {
		return types.DeleteMessageBatchRequestEntry{Id: &id, ReceiptHandle: &receipt}
	}
	return completeBatch(ctx, receipts, entry, func(entries []types.DeleteMessageBatchRequestEntry) ([]types.BatchResultErrorEntry, error) {
		output, err := q.client.DeleteMessageBatch(ctx, &sqs.DeleteMessageBatchInput{QueueUrl: &q.url, Entries: entries})
		if err != nil {
			return nil, err
		}
		return output.Failed, nil
	})
}
