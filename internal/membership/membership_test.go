package membership

import (
	"context"
	"fmt"
	"net"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"
)

func TestMembersFollowDNS(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var answer []string
		var failure error
		group := NewGroup("trackers:9090")
		group.lookup = func(context.Context, string) ([]string, error) { return answer, failure }
		expect := func(wantErr bool, want ...string) {
			t.Helper()
			if got, err := group.Members(t.Context()); !slices.Equal(got, want) || (err != nil) != wantErr {
				t.Fatalf("got %v, %v; want %v", got, err, want)
			}
		}

		answer = []string{"::1", "127.0.0.1"}
		expect(false, "127.0.0.1:9090", "[::1]:9090")
		answer = []string{"127.0.0.2"}
		expect(false, "127.0.0.1:9090", "[::1]:9090")
		time.Sleep(refreshEvery)
		expect(false, "127.0.0.2:9090")

		answer, failure = nil, &net.DNSError{IsTimeout: true}
		time.Sleep(refreshEvery)
		expect(true, "127.0.0.2:9090")

		failure = &net.DNSError{IsNotFound: true}
		time.Sleep(refreshEvery)
		expect(false)
	})
}

func TestLookupTakesNoEarlierAnswer(t *testing.T) {
	group := NewGroup("transmitters:9090")
	for _, ip := range []string{"127.0.0.1", "127.0.0.2"} {
		group.lookup = func(context.Context, string) ([]string, error) { return []string{ip}, nil }
		if got, err := group.Lookup(t.Context()); err != nil || !slices.Equal(got, []string{ip + ":9090"}) {
			t.Fatalf("got %v, %v; want %s", got, err, ip)
		}
	}
}

func TestCheck(t *testing.T) {
	if err := Check("a:1,[::1]:2"); err != nil {
		t.Error(err)
	}
	if Check("a:1,b") == nil {
		t.Error("an address with no port was accepted")
	}
}

func TestLosingAMemberMovesOnlyItsKeys(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		members := rapid.SliceOfNDistinct(rapid.String(), 2, 8, rapid.ID).Draw(t, "members")
		key := rapid.String().Draw(t, "key")
		want := slices.DeleteFunc(Rank(key, members), func(m string) bool { return m == members[0] })
		if got := Rank(key, rapid.Permutation(members[1:]).Draw(t, "rest")); !slices.Equal(got, want) {
			t.Fatalf("got %q, want %q", got, want)
		}
	})
}

func TestKeysSpreadEvenly(t *testing.T) {
	members, owned := []string{"a:1", "b:1", "c:1"}, map[string]int{}
	for i := range 3000 {
		owned[Rank(fmt.Sprint("channel-", i), members)[0]]++
	}
	for _, member := range members {
		if owned[member] < 900 || owned[member] > 1100 {
			t.Errorf("%s owns %d of 3000", member, owned[member])
		}
	}
}
