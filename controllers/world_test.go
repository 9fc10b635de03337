package controllers_test

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/rest"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/shoalvideo/shoal/controllers"
	"github.com/shoalvideo/shoal/controllers/children"
	"github.com/shoalvideo/shoal/internal/httpserver"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/origin"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/store"
)

var quickPace = controllers.Pace{
	Poll:         150 * time.Millisecond,
	SwarmFigures: 200 * time.Millisecond,
	Figures:      200 * time.Millisecond,
	Recheck:      300 * time.Millisecond,
	Resync:       time.Minute,
	KeepJob:      time.Minute,
	Overdue:      time.Hour,
}

// world is one spec's namespace, with a manager that runs as the installed service account,
// and with what a Swarm's pods would serve: the real store API, and the trackers' report.
type world struct {
	ctx       context.Context
	namespace string
	pace      controllers.Pace
	videos    store.Store
	// stopManager waits until the manager has stopped.
	stopManager func()

	// report is nil while the trackers fail.
	report    atomic.Pointer[stats.Swarm]
	storeDown atomic.Bool
	// storeFull refuses what is put in the store, and storeWrites counts the changes that were asked for.
	storeFull   atomic.Bool
	storeWrites atomic.Int64
	// channelReads counts the requests to the store for anything of a channel.
	channelReads atomic.Int64
	// rollouts makes every Deployment available, as a working cluster would.
	rollouts atomic.Bool
	// beforeWrite, if set, is called before each write of the manager, with what managerWrites will list.
	beforeWrite atomic.Pointer[func(write string)]
	// configure, if set, changes what the next manager is given.
	configure func(*rest.Config, *controllers.Options)
	// lag is locked to keep news of Jobs and Swarms from the manager's cache.
	lag sync.RWMutex

	mu               sync.Mutex
	writes, problems []string
	watched, reads   []string
}

// newWorld starts no manager yet.
func newWorld() *world {
	ctx, cancel := context.WithCancel(context.Background())
	w := &world{ctx: ctx, pace: quickPace, stopManager: func() {}}
	namespace := &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{
		GenerateName: "spec-", Labels: map[string]string{"pod-security.kubernetes.io/enforce": "restricted"},
	}}
	Expect(k8s.Create(ctx, namespace)).To(Succeed())
	w.namespace = namespace.Name
	var err error
	w.videos, err = store.NewDir(GinkgoT().TempDir())
	Expect(err).NotTo(HaveOccurred())
	w.report.Store(&stats.Swarm{Complete: true})
	w.rollouts.Store(true)

	var background sync.WaitGroup
	background.Go(w.rollOutDeployments)
	for _, list := range ourLists() {
		versions, err := k8s.Watch(ctx, list, client.InNamespace(w.namespace))
		Expect(err).NotTo(HaveOccurred())
		background.Go(func() {
			for version := range versions.ResultChan() {
				if r, ok := version.Object.(reconciled); ok && checkKstatus(r) != nil {
					w.note(&w.problems, fmt.Sprintf("%s %v: %+v", r.GetName(), checkKstatus(r), r.ReconcileStatus()))
				}
			}
		})
	}
	DeferCleanup(func() {
		w.stopManager()
		cancel()
		background.Wait()
		Expect(w.problems).To(BeEmpty())
	})
	return w
}

func (w *world) note(list *[]string, entry string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	*list = append(*list, entry)
}

func (w *world) read(list *[]string) []string {
	w.mu.Lock()
	defer w.mu.Unlock()
	return slices.Clone(*list)
}

// managerWrites lists the manager's writes to the API server so far.
func (w *world) managerWrites() []string { return w.read(&w.writes) }

func (w *world) startManager() *world {
	w.stopManager()
	w.stopManager = w.runManager(ctrl.Options{})
	return w
}

func (w *world) runManager(options ctrl.Options) (stop func()) {
	pods := httptest.NewServer(http.HandlerFunc(w.serveAsPods))
	config := rest.CopyConfig(adminConfig)
	config.Impersonate.UserName = "system:serviceaccount:shoal-system:shoal-manager"
	config.Wrap(func(next http.RoundTripper) http.RoundTripper { return spy{w, next} })
	options.Metrics.BindAddress = "0"
	options.Controller.SkipNameValidation = new(true)

	given := controllers.Options{
		Watched: []string{w.namespace},
		Images:  children.Images{Peer: "shoal/peer:test", Packager: "shoal/packager:test", PullPolicy: corev1.PullIfNotPresent},
		Pace:    w.pace,
		Dial: func(ctx context.Context, network, _ string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, network, pods.Listener.Addr().String())
		},
	}
	if w.configure != nil {
		w.configure(config, &given)
	}
	ctx, cancel := context.WithCancel(w.ctx)
	manager, err := controllers.NewManager(ctx, config, options, given)
	Expect(err).NotTo(HaveOccurred())
	stopped := make(chan error)
	go func() { stopped <- manager.Start(ctx) }()
	return sync.OnceFunc(func() {
		cancel()
		Expect(<-stopped).To(Succeed())
		pods.Close()
	})
}

// serveAsPods answers for whichever Service the manager asked for.
func (w *world) serveAsPods(response http.ResponseWriter, request *http.Request) {
	service, isOurs := strings.CutSuffix(request.Host, "."+w.namespace+".svc:9090")
	split := strings.LastIndex(service, "-")
	if !isOurs || k8s.Get(w.ctx, w.key(service), &corev1.Service{}) != nil {
		http.Error(response, "no such host", http.StatusBadGateway)
		return
	}
	swarm, role := service[:split], service[split+1:]
	switch report := w.report.Load(); {
	case role == "tracker" && swarm == "hanging":
		<-request.Context().Done()
	case role == "tracker" && report != nil && request.URL.Path == stats.SwarmPath:
		httpserver.JSON(response, report)
	case role == "tracker" || w.storeDown.Load():
		http.Error(response, "down", http.StatusServiceUnavailable)
	case request.Method == http.MethodPut && w.storeFull.Load():
		response.Header().Set(store.APIHeader, "1")
		http.Error(response, store.ErrFull.Error(), http.StatusInsufficientStorage)
	default:
		if request.Method != http.MethodGet {
			w.storeWrites.Add(1)
		} else if _, channel, _ := strings.Cut(request.URL.Path, layout.ChannelsKey); channel != "" {
			w.channelReads.Add(1)
		}
		tokens := &corev1.Secret{}
		_ = k8s.Get(w.ctx, w.key(swarm+"-tokens"), tokens) // With no token, writes are refused.
		origin.NewHandler(w.videos, string(tokens.Data["store"]), slog.New(slog.DiscardHandler)).ServeHTTP(response, request)
	}
}

// spy sees every request of the manager to the API server.
type spy struct {
	*world
	next http.RoundTripper
}

func (s spy) RoundTrip(request *http.Request) (*http.Response, error) {
	what := request.Method + " " + request.URL.Path
	if request.Method != http.MethodGet {
		s.note(&s.writes, what)
		if intercept := s.beforeWrite.Load(); intercept != nil {
			(*intercept)(what)
		}
	} else if request.URL.Query().Get("watch") != "true" {
		s.note(&s.reads, request.URL.Path)
	}
	response, err := s.next.RoundTrip(request)
	if err != nil {
		return nil, err
	}
	// Admission refuses with the same status, so the cause tells them apart.
	if response.StatusCode == http.StatusForbidden {
		body, _ := io.ReadAll(response.Body)
		_ = response.Body.Close()
		response.Body = io.NopCloser(strings.NewReader(string(body)))
		// A Gateway may be in a namespace that is not watched.
		if strings.Contains(string(body), "cannot ") && !strings.Contains(what, "/gateways/") {
			s.note(&s.problems, "the role does not allow "+what)
		}
	}
	if query := request.URL.Query(); query.Get("watch") == "true" {
		s.note(&s.watched, request.URL.Path[strings.LastIndex(request.URL.Path, "/")+1:]+" "+query.Get("labelSelector"))
		if strings.HasSuffix(request.URL.Path, "/jobs") || strings.HasSuffix(request.URL.Path, "/swarms") {
			response.Body = lagging{response.Body, &s.lag}
		}
	}
	return response, nil
}

type lagging struct {
	io.ReadCloser
	lag *sync.RWMutex
}

func (l lagging) Read(p []byte) (int, error) {
	n, err := l.ReadCloser.Read(p)
	l.lag.RLock()
	defer l.lag.RUnlock()
	return n, err
}
