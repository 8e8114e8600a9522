package interop;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.util.Arrays;
import java.util.Collections;
import java.util.Map;
import org.apache.servicecomb.provider.pojo.Invoker;
import org.apache.servicecomb.provider.springmvc.reference.RestTemplateBuilder;
import org.apache.servicecomb.swagger.invocation.context.ContextUtils;
import org.apache.servicecomb.swagger.invocation.context.InvocationContext;
import org.apache.servicecomb.swagger.invocation.exception.InvocationException;
import org.springframework.http.HttpEntity;
import org.springframework.http.HttpMethod;

/** Makes the calls that a test describes, through Java Chassis' RestTemplate and its RPC proxies. */
class Consumer {
  private final ObjectMapper json = new ObjectMapper();

  Map<String, Object> outcomeOf(JsonNode call) {
    InvocationContext context = new InvocationContext();
    call.path("context").fields().forEachRemaining(entry -> context.addContext(entry.getKey(), entry.getValue().asText()));
    ContextUtils.setInvocationContext(context);
    try {
      return Collections.singletonMap("result", call.has("url") ? rest(call) : rpc(call));
    } catch (InvocationException refusal) {
      return Map.of("status", refusal.getStatusCode(), "data", refusal.getErrorData());
    } catch (Throwable error) {
      error.printStackTrace();
      return Map.of("error", error.toString());
    } finally {
      ContextUtils.removeInvocationContext();
    }
  }

  private Object rest(JsonNode call) throws Exception {
    HttpMethod method = HttpMethod.valueOf(call.path("method").asText("GET"));
    HttpEntity<Order> request = new HttpEntity<>(json.convertValue(call.get("order"), Order.class));
    Class<?> resultType = Class.forName(call.path("as").asText("java.lang.String"));
    return RestTemplateBuilder.create().exchange(call.get("url").asText(), method, request, resultType).getBody();
  }

  private Object rpc(JsonNode call) throws Throwable {
    Greeter greeter = Invoker.createProxy(call.get("service").asText(), "greeter", Greeter.class);
    Method method = Arrays.stream(Greeter.class.getMethods())
        .filter(candidate -> candidate.getName().equals(call.get("method").asText()))
        .findFirst()
        .orElseThrow();
    Object[] arguments = new Object[method.getParameterCount()];
    Arrays.setAll(arguments, index -> json.convertValue(call.get("args").get(index), method.getParameterTypes()[index]));
    try {
      return method.invoke(greeter, arguments);
    } catch (InvocationTargetException thrown) {
      throw thrown.getCause();
    }
  }
}
