package cluster

import (
	"context"
	"errors"
	"fmt"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/serializer"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/clientcmd"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
)

const pageSize = "500"

// Target says where to look, as kubectl's flags do. What is empty comes from the kubeconfig.
type Target struct {
	Kubeconfig, Context, Namespace string
	AllNamespaces                  bool
}

type client struct {
	rest *rest.RESTClient
	// namespace is empty for all.
	namespace string
}

func (t Target) connect() (*client, error) {
	rules := clientcmd.NewDefaultClientConfigLoadingRules()
	rules.ExplicitPath = t.Kubeconfig
	overrides := &clientcmd.ConfigOverrides{CurrentContext: t.Context}
	overrides.Context.Namespace = t.Namespace
	loader := clientcmd.NewNonInteractiveDeferredLoadingClientConfig(rules, overrides)
	config, err := loader.ClientConfig()
	if clientcmd.IsEmptyConfig(err) {
		return nil, errors.New("no cluster is configured: set KUBECONFIG, or give --kubeconfig")
	}
	if err != nil {
		return nil, err
	}
	c := new(client)
	if !t.AllNamespaces {
		if c.namespace, _, err = loader.Namespace(); err != nil {
			return nil, err
		}
	}
	scheme := runtime.NewScheme()
	if err := shoalv1.AddToScheme(scheme); err != nil {
		return nil, err
	}
	config.APIPath, config.GroupVersion, config.QPS = "/apis", &shoalv1.GroupVersion, -1
	config.NegotiatedSerializer = serializer.NewCodecFactory(scheme).WithoutConversion()
	c.rest, err = rest.RESTClientFor(config)
	return c, err
}

type listOf[L any] interface {
	*L
	runtime.Object
	metav1.ListInterface
}

// list hands over each page of a resource's list.
func list[L any, P listOf[L]](ctx context.Context, c *client, resource string, take func(*L)) error {
	for next := ""; ; {
		request := c.rest.Get().NamespaceIfScoped(c.namespace, c.namespace != "").Resource(resource).Param("limit", pageSize)
		if next != "" {
			request.Param("continue", next)
		}
		items := P(new(L))
		switch err := request.Do(ctx).Into(items); {
		case apierrors.IsNotFound(err):
			return fmt.Errorf("the cluster has no %s.%s: is Shoal installed there?", resource, shoalv1.GroupVersion.Group)
		case err != nil:
			return fmt.Errorf("cannot list %s: %w", resource, err)
		}
		take(items)
		if next = items.GetContinue(); next == "" {
			return nil
		}
	}
}
