package lineup

import (
	"encoding/json"
	"reflect"
	"strings"
	"testing"
)

var listed = New([]Channel{{Number: 9, Name: "news"}, {Name: "film"}, {Number: 2, Name: "sport"}, {Number: 2, Name: "rival"}, {Number: 5, Name: "news"}})

func TestUpAndDownWrapAndReachEveryNumberedChannel(t *testing.T) {
	for _, c := range []struct{ from, up, down string }{
		{"rival", "sport", "news"}, {"sport", "news", "rival"}, {"news", "rival", "sport"}, {"film", "rival", "news"},
	} {
		up, _ := listed.Up(c.from)
		down, _ := listed.Down(c.from)
		if up.Name != c.up || down.Name != c.down {
			t.Errorf("from %s, up is %q and down %q; want %s and %s", c.from, up.Name, down.Name, c.up, c.down)
		}
	}
}

func TestWithNoOtherChannelThereIsNowhereToGo(t *testing.T) {
	for _, l := range []Lineup{New(nil), New([]Channel{{Number: 1, Name: "only"}})} {
		_, up := l.Up("only")
		_, down := l.Down("only")
		if up || down {
			t.Errorf("%v has an up (%t) or a down (%t)", l, up, down)
		}
	}
}

func TestAnEmptyLineupIsAnEmptyList(t *testing.T) {
	if data, _ := json.Marshal(New(nil)); string(data) != `{"version":1,"channels":[]}` {
		t.Errorf("got %s", data)
	}
}

func TestABadLineupIsRefusedWithItsCause(t *testing.T) {
	for data, cause := range map[string]string{
		`<html>`:                        "invalid character",
		`{"version":2,"channels":true}`: "version 2 is not supported",
		`{"version":1,"channels":[{"number":1,"name":"../x"}]}`: `"../x"`,
		strings.Repeat(" ", MaxSize+1):                          "limit",
	} {
		if _, err := Parse([]byte(data)); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%.40s gives %v, want %s", data, err, cause)
		}
	}
}

func FuzzParse(f *testing.F) {
	data, _ := json.Marshal(listed)
	f.Add(data)
	f.Fuzz(func(t *testing.T, data []byte) {
		l, err := Parse(data)
		if err != nil {
			return
		}
		encoded, _ := json.Marshal(l)
		if again, err := Parse(encoded); len(encoded) <= MaxSize && (err != nil || !reflect.DeepEqual(again, l)) {
			t.Errorf("%v came back as %v, %v", l, again, err)
		}
		for _, c := range l.Channels {
			up, moved := l.Up(c.Name)
			if down, _ := l.Down(up.Name); moved && down != c {
				t.Errorf("up and down from %v leads to %v", c, down)
			}
		}
	})
}
