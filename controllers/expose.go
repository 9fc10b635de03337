package controllers

import (
	"context"
	"strings"

	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	corev1ac "k8s.io/client-go/applyconfigurations/core/v1"
	networkingv1ac "k8s.io/client-go/applyconfigurations/networking/v1"
	"sigs.k8s.io/controller-runtime/pkg/builder"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/controllers/children"
)

// watchExposure has a controller for the owner's kind hear of what expose makes.
func (o *operator) watchExposure(controller *builder.Builder, owner resource) *builder.Builder {
	return controller.Owns(&corev1.Service{}).Owns(&networkingv1.Ingress{}).WatchesRawSource(o.gateways.source(owner))
}

// expose keeps the Service, Ingress and HTTPRoute that a resource asks for, removes the
// others, and sets its URL. That is empty while there is none, and stays when it cannot be found out.
func (o *operator) expose(ctx context.Context, owner resource, e children.Exposure, url *string) error {
	service, err := apply(ctx, o, e.Service(), corev1ac.ExtractService)
	if err != nil {
		// An Ingress must not lead to a Service that is someone else's.
		return err
	}
	ingressURL, ingressErr := o.exposeIngress(ctx, owner, e)
	routeURL, routeErr := o.exposeRoute(ctx, owner, e)

	var found string
	switch {
	case e.Given.PublicURL != "":
		found = strings.TrimRight(e.Given.PublicURL, "/")
	case e.Given.HTTPRoute != nil:
		found, err = routeURL, routeErr
	case e.Given.Ingress != nil:
		found, err = ingressURL, ingressErr
	default:
		found = children.ServiceURL(service)
		err = checkAddress(service, found)
	}
	// An object whose change was refused serves on as it was.
	if err == nil || disproves(err) && !isRefusal(err) {
		*url = found
	}
	return worst(err, routeErr, ingressErr)
}

// exposeIngress waits for an address only if the URL needs it, since some controllers publish none.
func (o *operator) exposeIngress(ctx context.Context, owner resource, e children.Exposure) (string, error) {
	if e.Given.Ingress == nil {
		return "", o.prune(ctx, owner, e.Name, &networkingv1.Ingress{})
	}
	ingress, err := apply(ctx, o, e.Ingress(), networkingv1ac.ExtractIngress)
	if err != nil {
		return "", err
	}
	url := children.IngressURL(e.Given.Ingress, ingress)
	if url == "" && e.Given.PublicURL == "" && e.Given.HTTPRoute == nil {
		return "", waiting(shoalv1.ProgressingReason, "Ingress %s has no address yet", ingress.Name)
	}
	return url, nil
}

func checkAddress(service *corev1.Service, url string) error {
	if url == "" {
		return waiting(shoalv1.ProgressingReason, "Service %s has no load balancer yet", service.Name)
	}
	return nil
}
