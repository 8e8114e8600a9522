package interop;

import java.util.Map;
import org.apache.servicecomb.provider.pojo.RpcSchema;
import org.apache.servicecomb.swagger.invocation.context.ContextUtils;
import org.apache.servicecomb.swagger.invocation.exception.InvocationException;

@RpcSchema(schemaId = "greeter")
public class JavaGreeter implements Greeter {
  @Override
  public String ping() {
    return "pong";
  }

  @Override
  public String hello(String name) {
    return "Hello, " + name;
  }

  @Override
  public int add(int left, int right) {
    return left + right;
  }

  @Override
  public Order twice(Order order) {
    order.setQuantity(order.getQuantity() * 2);
    return order;
  }

  @Override
  public String contextValue(String key) {
    return ContextUtils.getInvocationContext().getContext(key);
  }

  @Override
  public String fail(int status) {
    throw new InvocationException(status, "Refused", (Object) Map.of("message", "refused by Java"));
  }
}
