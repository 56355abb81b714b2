// Package jsonstyle writes JSON the way another language's library would, without building a tree of it.
//
// jsontext cannot give these bytes: it keeps a repeated name, replaces a lone surrogate, rounds large integers, and sorts
// names as neither language does. Its decoder is as fast, but reads only forward, so it could replace no more than document.load.
package jsonstyle

// Style is a way to write JSON.
type Style string

// The styles. Under each, a number that the language would round keeps its digits.
const (
	// Verbatim copies values byte for byte, and is compact around them.
	Verbatim Style = "verbatim"
	// JavaScript is JSON.stringify(JSON.parse(text)).
	JavaScript Style = "javascript"
	// PythonSorted is json.dumps(json.loads(text), sort_keys=True).
	PythonSorted Style = "python-sorted"
)

// Writer fills a buffer that never grows. Past its end the writer only counts, so a caller can
// guess a size, and Restart if the guess was short.
type Writer struct {
	style       Style
	buffer      []byte
	size, limit int
	// quoting escapes all that is written, because it lands inside a string.
	quoting bool
	// readable has Verbatim undo the escapes that a string can do without.
	readable bool
	current  document
}

// NewWriter returns a writer with a buffer of capacity bytes, which gives up once it has counted more than limit.
func NewWriter(style Style, capacity, limit int) Writer {
	return Writer{style: style, buffer: make([]byte, capacity), limit: limit}
}

// Restart empties the writer, and gives it a buffer of exactly the size that it has counted.
func (w *Writer) Restart() { w.buffer, w.size = make([]byte, w.size), 0 }

// Len returns how many bytes were written or counted.
func (w *Writer) Len() int { return w.size }

// OverLimit reports whether the writer has given up.
func (w *Writer) OverLimit() bool { return w.size > w.limit }

// Bytes returns what was written, or false if it did not fit.
func (w *Writer) Bytes() ([]byte, bool) {
	if w.size > len(w.buffer) || w.OverLimit() {
		return nil, false
	}
	return w.buffer[:w.size], true
}

// Raw writes text as it is.
func (w *Writer) Raw(text string) { write(w, text) }

// Written writes what another writer of the same style has written.
func (w *Writer) Written(text []byte) { put(w, text) }

// Comma writes what stands between two members or elements.
func (w *Writer) Comma() { w.separator(", ") }

// Colon writes what stands between a name and its value.
func (w *Writer) Colon() { w.separator(": ") }

func (w *Writer) separator(spaced string) {
	if w.style != PythonSorted {
		spaced = spaced[:1]
	}
	put(w, spaced)
}

// Value writes a JSON value, which must be valid.
func (w *Writer) Value(value []byte) { w.restyle(value, false) }

// ValueAsText writes a JSON value as part of a string, on one line or with an indent of 2.
func (w *Writer) ValueAsText(value []byte, indented bool) {
	w.quoting = true
	w.restyle(value, indented)
	w.quoting = false
}

func (w *Writer) restyle(value []byte, indented bool) {
	if w.style == Verbatim && !indented && !w.readable {
		write(w, value)
		return
	}
	w.current.load(value, indented)
	w.current.value(w, skipSpace(value, 0), 0)
}

func write[T string | []byte](w *Writer, text T) {
	start := 0
	for i := 0; w.quoting && i < len(text); i++ {
		if escape := shortEscape(rune(text[i])); escape != "" {
			put(w, text[start:i])
			put(w, escape)
			start = i + 1
		}
	}
	put(w, text[start:])
}

func put[T string | []byte](w *Writer, text T) {
	if w.size < len(w.buffer) {
		copy(w.buffer[w.size:], text)
	}
	w.size += len(text)
}
