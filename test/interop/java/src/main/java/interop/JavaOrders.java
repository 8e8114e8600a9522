package interop;

import org.apache.servicecomb.provider.rest.common.RestSchema;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.PathVariable;
import org.springframework.web.bind.annotation.PostMapping;
import org.springframework.web.bind.annotation.RequestBody;
import org.springframework.web.bind.annotation.RequestMapping;
import org.springframework.web.bind.annotation.RequestParam;

@RestSchema(schemaId = "orders")
@RequestMapping("/orders")
public class JavaOrders {
  private final Greeter greeter = new JavaGreeter();

  @GetMapping("/label/{item}")
  public String label(@PathVariable("item") String item, @RequestParam("quantity") int quantity) {
    return quantity + " x " + item;
  }

  @PostMapping("/twice")
  public Order twice(@RequestBody Order order) {
    return greeter.twice(order);
  }

  @GetMapping("/context/{key}")
  public String contextValue(@PathVariable("key") String key) {
    return greeter.contextValue(key);
  }

  @GetMapping("/fail/{status}")
  public String fail(@PathVariable("status") int status) {
    return greeter.fail(status);
  }
}
