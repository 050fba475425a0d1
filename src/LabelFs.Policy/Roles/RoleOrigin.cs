namespace LabelFs.Policy;

/// <summary>Where a request for a role comes from, as the kernel tells it.</summary>
/// <param name="Terminal">The controlling terminal's name under /dev.</param>
/// <param name="Program">The path of the program that ran the command.</param>
public readonly record struct RoleOrigin(string? Terminal, string? Program);
