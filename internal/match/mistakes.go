package match

import (
	"fmt"
	"regexp"
	"strings"
	"sync"

	"cel.dev/cel-go/common"
	"cel.dev/cel-go/common/operators"
)

var (
	expectedToken = lazyRegexp(`expect(?:ed|ing) '([^']+)'`)
	leadingToken  = lazyRegexp(`^(?:[\pL\pN_]{1,30}|[=!<>&|]{1,3}|.)`)
	unknownName   = lazyRegexp(`^undeclared reference to '([^'.]*)`)
	noOverload    = lazyRegexp(`^found no matching overload for '([^']*)' applied to '(.*)'`)
)

// lazyRegexp compiles at first use, which keeps a cold start short.
func lazyRegexp(pattern string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(pattern) })
}

// habits are what people bring from other languages, with the way to say it in CEL.
var habits = map[string]string{
	"=": "compare with ==", "=>": "write >=, or list.exists(x, test)", "=<": "write <=",
	"and": "write &&", "&": "write &&", "or": "write ||", "|": "write ||",
	"“": "use straight quotes", "”": "use straight quotes", "‘": "use straight quotes", "’": "use straight quotes",
}

// syntaxError says in a sentence what the parser met, and where.
func syntaxError(filter string, mistake *common.Error) error {
	rest := textFrom(filter, mistake.Location)
	token := leadingToken().FindString(rest)
	reason, plain := strings.CutPrefix(mistake.Message, "Syntax error: ")
	expected := expectedToken().FindStringSubmatch(reason)
	switch habit := habits[strings.ToLower(token)]; {
	case !plain || strings.Contains(reason, "literal") && !strings.HasPrefix(reason, "unterminated"):
	case habit != "":
		reason = fmt.Sprintf("%q does not belong there; %s", token, habit)
	case strings.HasPrefix(reason, "unterminated"):
		reason = "this quote is never closed"
	case expected != nil:
		reason = fmt.Sprintf("%q is missing", expected[1])
	case strings.TrimSpace(rest) == "":
		reason = "it ends too soon; a value or a name must follow"
	default:
		reason = fmt.Sprintf("%q does not belong there", token)
	}
	return located(filter, mistake.Location, reason)
}

func typeError(filter string, mistake *common.Error) error {
	reason := strings.TrimSuffix(mistake.Message, " (in container '')")
	if found := unknownName().FindStringSubmatch(reason); found != nil && strings.HasPrefix(textFrom(filter, mistake.Location), "(") {
		reason = fmt.Sprintf("CEL has no function %q that takes these arguments", found[1])
	} else if found != nil {
		reason = fmt.Sprintf("%q is not known; a filter reads type, subject, attributes and data, and text goes in quotes", found[1])
	} else if found := noOverload().FindStringSubmatch(reason); found != nil {
		if symbol, ok := operators.FindReverse(found[1]); ok && symbol != "" {
			found[1] = symbol
		}
		reason = fmt.Sprintf("%s has no matching overload for the types %s", found[1], found[2])
	}
	return located(filter, mistake.Location, reason)
}

func located(filter string, at common.Location, reason string) error {
	place := fmt.Sprintf("column %d", max(at.Column(), 0)+1)
	if strings.Contains(filter, "\n") {
		place = fmt.Sprintf("line %d, %s", max(at.Line(), 1), place)
	}
	return fmt.Errorf("is not valid CEL at %s: %s", place, Clip(reason))
}

// textFrom returns the rest of the line.
func textFrom(filter string, at common.Location) string {
	lines := strings.Split(filter, "\n")
	line := []rune(lines[min(max(at.Line(), 1), len(lines))-1])
	return string(line[min(max(at.Column(), 0), len(line)):])
}

// Clip shortens a library's message, which may quote its whole input.
func Clip(reason string) string {
	const longest = 300
	if len(reason) <= longest {
		return reason
	}
	return strings.ToValidUTF8(reason[:longest], "") + "…"
}
