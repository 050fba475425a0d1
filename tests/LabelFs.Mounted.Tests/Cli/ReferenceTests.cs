namespace LabelFs.Mounted.Tests;

public sealed class ReferenceTests
{
    [Fact]
    public void TheCommandReferenceIsCurrent() => Assert.True(
        Child.Run(TestHost.Binary, "manual").Output == File.ReadAllText(Path.Combine(TestHost.Repository, "docs/commands.md")),
        "docs/commands.md differs from the command definitions: run tools/reference.");
}
